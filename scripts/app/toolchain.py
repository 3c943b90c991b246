"""The cross tools, and the error by which any step of the build says what went wrong."""

import os
import re
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

Word = str | Path


class BuildError(Exception):
    """Its text is for the user, and says what to do."""


def run(*command: Word) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          errors="surrogateescape", env={**os.environ, "LC_ALL": "C"})


def output_of(*command: Word) -> str:
    done = run(*command)
    if done.returncode != 0:
        raise BuildError(f"{command[0]} failed:\n{done.stderr.rstrip()}")
    return done.stdout


@dataclass(frozen=True)
class Toolchain:
    prefix: str

    def __call__(self, tool: str, *arguments: Word) -> str:
        return output_of(self.prefix + tool, *arguments)

    def symbols(self, option: str, files: Iterable[Path]) -> set[str]:
        """The global names that `nm` lists with this option, less weak references."""
        listing = self("nm", "--extern-only", "--portability", "--quiet", option, *files)
        return set(re.findall(r"^(\S+) [^wv] ", listing, re.MULTILINE))

    def defined(self, *files: Path) -> set[str]:
        return self.symbols("--defined-only", files)

    def undefined(self, *files: Path) -> set[str]:
        return self.symbols("--undefined-only", files)

    def library(self, name: str) -> Path:
        return Path(self("g++", f"-print-file-name={name}").rstrip("\n"))

    def include_path(self, language: str) -> list[str]:
        """The folders of the compiler's own headers and of the C++ library's, in order."""
        told = run(self.prefix + "gcc", f"-x{language}", "-E", "-v", "-").stderr
        folders = re.findall(r"^ (/.*)$", told.partition("#include <...>")[2], re.MULTILINE)
        own = str(self.library("include"))
        return [os.path.normpath(folder) for folder in folders[:folders.index(own) + 1]]

    def archive(self, path: Path, members: Iterable[Path]) -> None:
        draft = path.with_suffix(".new")
        draft.unlink(missing_ok=True)
        self("ar", "rcsD", draft, *members)
        draft.replace(path)
