"""Compiles source files in parallel, each only if its command or a file that it read has changed.

Make cannot do this, since it takes no path with a space.
"""

import hashlib
import json
import os
import re
import shlex
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from red_zones import add_red_zones
from toolchain import BuildError, Toolchain, run

Stamp = list[int] | None


class CompileError(BuildError):
    def __init__(self, sources: list[Path], messages: str) -> None:
        super().__init__(f"could not compile {', '.join(map(str, sources))}; see above")
        self.messages = messages


@dataclass(frozen=True)
class Compiler:
    tools: Toolchain
    flags: dict[str, list[str]]  # by language: c, c++ or nasm
    adds_red_zones: bool = False


def language_of(source: Path) -> str:
    return {".cpp": "c++", ".cc": "c++", ".asm": "nasm"}.get(source.suffix, "c")


@cache
def stamp_of(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_mtime_ns, status.st_ctime_ns, status.st_size]


def read_prerequisites(rule: Path) -> list[str]:
    """The files after the colon of a rule for make."""
    text = os.fsdecode(rule.read_bytes()).replace("\\\n", " ").partition(":")[2]
    return [re.sub(r"\\([ \t#:])|\$(\$)", r"\1\2", word)
            for word in re.findall(r"(?:\\[ \t]|[^ \t\n])+", text)]


class Unit:
    """One source file, and its object in `folder`."""

    def __init__(self, source: Path, folder: Path, compiler: Compiler) -> None:
        digest = hashlib.sha256(os.fsencode(source.absolute())).hexdigest()[:12]
        self.source, self.compiler = source, compiler
        self.object = folder / (re.sub(r"[^\w-]", "_", source.name, flags=re.A) + f"-{digest}.o")
        self.record, self.assembly = map(self.object.with_suffix, (".json", ".s"))
        self.rules = [self.object.with_suffix(".d"), self.object.with_suffix(".sd")]
        self.commands = self.make_commands()
        self.messages = ""

    def make_commands(self) -> list[list[str]]:
        source = str(self.source)
        if source.startswith(("-", "@")):  # or it would be taken for options
            source = f"./{source}"
        flags = self.compiler.flags[language_of(self.source)]
        beside = f"-I{self.source.parent.absolute()}/"  # for `incbin`
        rule, assemblers_rule = map(str, self.rules)
        if language_of(self.source) == "nasm":
            nasm = ["nasm", beside, *flags, source]
            return [[*nasm, "-o", str(self.object)], [*nasm, "-M", "-MT", "all", "-MF", rule]]
        gcc = self.compiler.tools.prefix + "gcc"
        first = [gcc, *flags, "-MD", "-MF", rule, source, "-o", str(self.assembly)]
        second = [gcc, "-c", str(self.assembly), "-o", str(self.object), beside,
                  "-Xassembler", "--MD", "-Xassembler", assemblers_rule,
                  *(flag for flag in flags if re.match(r"-I.|-Wa,", flag))]
        if self.source.suffix == ".S":
            return [[*first, "-E"], [*second, "-gdwarf-4", "-Wa,--noexecstack"]]
        return [[*first, "-S", f"-frandom-seed={self.source.name}"], second]

    def is_current(self) -> bool:
        try:
            record = json.loads(self.record.read_text())
        except (OSError, ValueError):
            return False
        return (self.object.exists() and record["commands"] == self.commands and
                all(stamp_of(path) == stamp for path, stamp in record["inputs"].items()))

    def edit_assembly(self) -> None:
        def demangle(name: str) -> str:
            return self.compiler.tools("c++filt", name).strip()

        code = self.assembly.read_text("latin-1")
        self.assembly.write_text(add_red_zones(code, demangle), "latin-1")

    def write_record(self, start_time: int) -> None:
        paths = {str(self.source), __file__, add_red_zones.__code__.co_filename}
        for rule in self.rules:
            paths.update(read_prerequisites(rule) if rule.exists() else ())
        inputs = {path: stamp for path in paths - {str(self.assembly)}
                  if (stamp := stamp_of.__wrapped__(path))}
        # A file that was saved during the compilation may not be in the object.
        if all(changed < start_time for _, changed, _ in inputs.values()):
            self.record.write_text(json.dumps({"commands": self.commands, "inputs": inputs}))

    def build(self) -> bool:
        start_time = time.time_ns()
        self.record.unlink(missing_ok=True)
        for command in self.commands:
            done = run(*command)
            # Version 0.1.0 was freestanding, where C++ lets any function be called main.
            if done.returncode != 0 and "'::main'" in done.stderr:
                done = run(*command, "-ffreestanding")
            self.messages += done.stderr
            if done.returncode != 0:
                return False
            if "-S" in command and self.compiler.adds_red_zones:
                self.edit_assembly()
        self.assembly.unlink(missing_ok=True)
        self.write_record(start_time)
        return True


def compile_changed(units: list[Unit], verbosity: int) -> None:
    """Verbosity 1 names each file, and 2 its commands."""
    changed = [unit for unit in units if not unit.is_current()]
    failed = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for unit, succeeded in zip(changed, pool.map(Unit.build, changed)):
            if verbosity > 0:
                print(*(map(shlex.join, unit.commands) if verbosity > 1
                        else [f"  APP   {unit.source}"]), sep="\n", flush=True)
            sys.stderr.write(unit.messages)
            if not succeeded:
                failed.append(unit)
    if failed:
        raise CompileError([unit.source for unit in failed],
                           "".join(unit.messages for unit in failed))
