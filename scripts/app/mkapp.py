"""Builds the file or folder that APP names into one object, which mk/app.mk links into a kernel."""

import argparse
import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from advice import describe_linux_headers
from editor import editor_entry
from libraries import Libraries, find_newlib
from link import Linker
from objects import CompileError, Compiler, Unit, compile_changed, language_of
from sources import find_sources
from toolchain import BuildError, Toolchain

LANGUAGES = ("c", "c++")
NASM_FLAGS = ["-f", "elf32", "-g", "-F", "dwarf"]


def split_own_flags(text: str) -> list[str]:
    return [word.replace("$PWD", os.getcwd()) for word in shlex.split(text)]


def split_users_flags(text: str, language: str) -> list[str]:
    """Splits as a shell does, but expands nothing. A -std= goes only to its own language."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise BuildError(f"APP_CFLAGS cannot be split into words: {str(error).lower()}") from None
    return [word for word in words
            if not word.startswith("-std=") or ("++" in word) == (language == "c++")]


class Build:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.tools = Toolchain(options.cross)
        self.app = Path(os.path.expanduser(options.app))
        self.folder = options.output.with_name("app-objects")
        self.sources = find_sources(self.app, [self.folder, options.libraries])
        self.libraries = None
        if tarball := find_newlib(options.newlib):
            self.libraries = Libraries(self.tools, tarball, options.libraries, options.debug,
                                       options.verbosity)
        self.dialects = {
            language: [*dialect, *(self.libraries.include_flags(language) if self.libraries
                                   else ["-ffreestanding"])]
            for language, dialect in zip(LANGUAGES, (options.c, options.cxx))}

    def program_compiler(self) -> Compiler:
        options = self.options
        folders = [self.app, self.app / "include"] if self.app.is_dir() else []
        includes = [f"-I{folder.absolute()}/" if str(folder)[0] in "-=$" else f"-I{folder}/"
                    for folder in folders]
        flags = {language: [*self.dialects[language], *options.defaults, *includes,
                            *split_users_flags(options.user, language), *options.required]
                 for language in LANGUAGES}
        # The map that hides Cairn's folder would also cut the path of a sibling, such as cairn-app.
        if sibling := re.match(re.escape(os.getcwd()) + "[^/=]+", str(self.app)):
            for words in flags.values():
                words.append(f"-ffile-prefix-map={sibling[0]}={sibling[0]}")
        # Without optimisation, a plain C `inline` function needs a body of its own. In a header
        # that several files include, that would be one body too many.
        if options.debug and not folders:
            flags["c"].insert(0, "-fgnu89-inline")
        shared = [flag for flag in split_users_flags(options.user, "c") if flag[:2] in ("-I", "-D")
                  and len(flag) > 2]
        return Compiler(self.tools, {**flags, "nasm": [*NASM_FLAGS, *includes, *shared]},
                        adds_red_zones=options.debug)

    def describe(self) -> Iterator[dict[str, object]]:
        flags = self.program_compiler().flags
        for source in self.sources:
            if source.suffix not in (".asm", ".S"):
                yield editor_entry(source, flags[language_of(source)], self.tools)

    def archives(self) -> Iterator[Path]:
        if self.libraries:
            flags = {language: [*self.dialects[language], *self.options.required,
                                *self.options.library] for language in LANGUAGES}
            yield self.libraries.glue(Compiler(self.tools, flags))
            yield self.libraries.newlib("libc", flags["c"])
            yield self.libraries.newlib("libm", flags["c"])

    def run(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        compiler = self.program_compiler()
        units = [Unit(source, self.folder, compiler) for source in self.sources]
        compile_changed(units, self.options.verbosity)

        linker = Linker(self.tools, self.options.kernel_objects, self.folder)
        linker.join([unit.object for unit in units], self.app)
        linker.add_libraries(self.archives())
        linker.finish(self.options.output)

        notice = self.options.output.with_name("newlib-licence.txt")
        if self.libraries and linker.has_newlib():
            shutil.copyfile(self.libraries.licence, notice)
        else:
            notice.unlink(missing_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--app", required=True)
    parser.add_argument("--output", type=Path, required=True, help="gets newlib's notice beside it")
    parser.add_argument("--libraries", type=Path, required=True, help="where they are built")
    parser.add_argument("--newlib", required=True, help="a pattern for its tarball")
    parser.add_argument("--cross", default="", help="the toolchain's prefix")
    parser.add_argument("--debug", action="store_true", help="for the debug kernel")
    parser.add_argument("--describe", action="store_true",
                        help="only print entries to add to a compilation database")
    parser.add_argument("--verbosity", type=int, default=1)
    parser.add_argument("--user", default="", help="the user's flags")
    for name, meaning in {"c": "for C", "cxx": "for C++", "defaults": "before the user's",
                          "required": "after the user's", "library": "for the libraries"}.items():
        parser.add_argument(f"--{name}", type=split_own_flags, default=[], help=f"flags {meaning}")
    parser.add_argument("kernel_objects", type=Path, nargs="*")
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[attr-defined]
    try:
        options = parser.parse_args()
        if options.describe:
            print(*("," + json.dumps(entry) for entry in Build(options).describe()), sep="\n")
        else:
            Build(options).run()
    except (BuildError, OSError) as error:
        advice = describe_linux_headers(error.messages) if isinstance(error, CompileError) else ""
        sys.exit("\n".join(f"make: {line}" for line in f"{error}{advice}".splitlines()))
    except KeyboardInterrupt:
        sys.exit(1)


if __name__ == "__main__":
    main()
