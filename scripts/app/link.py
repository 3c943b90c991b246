"""Joins a program's objects and what they need of the libraries into one object for the kernel.

Only the entry stays global in it, so that the program's names never clash with the kernel's.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from advice import describe_missing
from toolchain import BuildError, Toolchain, run

# The names that an entry may have, best first. The second is C++'s for an app_main that was not
# declared by <cairn/kernel.h>.
ENTRIES = ("app_main", "_Z8app_mainv", "main")
# A program's own version of these serves the C library too. Any other serves only the program.
REPLACEABLE = ("malloc", "free", "calloc", "realloc", "memalign", "aligned_alloc", "posix_memalign")
LINKER_SCRIPTS = (Path("linker.ld"), Path("compat/aliases.ld"))
MADE_BY_THE_LINKER = re.compile(r"_GLOBAL_OFFSET_TABLE_|__(start|stop)_\w+")
CHECKED = "checked_"


def returns_nothing(tools: Toolchain, function: str, program: Path) -> bool:
    """Reads the debugging information, in which such a function has no type."""
    entries = tools("readelf", "--debug-dump=info", "--dwarf-depth=2", program).split(" <1><")
    return any(re.search(rf"DW_AT_name .*: {function}\n", entry) and "DW_AT_low_pc" in entry and
               not re.search("DW_AT_(type|abstract_origin|specification)", entry)
               for entry in entries if "DW_TAG_subprogram" in entry)


class Linker:
    def __init__(self, tools: Toolchain, kernel_objects: list[Path], folder: Path) -> None:
        self.tools = tools
        self.program, self.whole = folder / "program.o", folder / "whole.o"
        self.in_kernel = tools.defined(*kernel_objects, tools.library("libgcc.a"))
        for script in LINKER_SCRIPTS:
            self.in_kernel.update(re.findall(r"\b([a-z_]+) = ", script.read_text()))
        self.archives: list[Path] = []
        self.entry = ""

    def join(self, objects: list[Path], app: Path) -> None:
        done = run(self.tools.prefix + "ld", "-r", "-d", "--force-group-allocation",
                   "-z", "noexecstack", *objects, "-o", self.program)
        if done.returncode != 0:
            raise BuildError(f"{done.stderr}each file under {app} is linked, so move out those "
                             "that are not part of the program, such as one with a second main")
        defined = self.tools.defined(self.program)
        found = next((name for name in ENTRIES if name in defined), None)
        if not found:
            raise BuildError(f"{app} has no entry; define `int main(void)` or "
                             "`void app_main(void)`, and not as static")
        # The result of a `void main` would be a status by chance.
        has_status = found == "main" and not returns_nothing(self.tools, found, self.program)
        self.entry = "main" if has_status else "app_main"
        self.tools("objcopy", f"--redefine-sym={found}={self.entry}", self.program)
        self.keep_global(self.program, [self.entry, *REPLACEABLE])
        self.link()

    def keep_global(self, path: Path, names: list[str]) -> None:
        self.tools("objcopy", *(f"--keep-global-symbol={name}" for name in names), path)

    def call_checked_versions(self, path: Path, defined: set[str]) -> None:
        """In the debug kernel, a function that has no checks may have a version that adds them."""
        names = [name for name in self.tools.undefined(path) if CHECKED + name in defined]
        if names:
            renames = [f"--redefine-sym={name}={CHECKED}{name}" for name in names]
            self.tools("objcopy", *renames, path)

    def has_newlib(self) -> bool:
        return any(archive.name == "libc.a" for archive in self.archives)

    def link(self) -> None:
        # With any of newlib comes libc/run.c, which sets it up and runs the `atexit` functions.
        always = ["--undefined=exit"] if self.has_newlib() else []
        self.tools("ld", "-r", "--force-group-allocation", "-z", "noexecstack", *always,
                   self.program, "--start-group", *self.archives, "--end-group", "-o", self.whole)

    def missing(self) -> set[str]:
        return {name for name in self.tools.undefined(self.whole) - self.in_kernel
                if not MADE_BY_THE_LINKER.fullmatch(name)}

    def add_libraries(self, archives: Iterable[Path]) -> None:
        """Takes one after another, and so has them built, for as long as a name is missing."""
        remaining = iter(archives)
        while self.missing() and (archive := next(remaining, None)):
            self.call_checked_versions(self.program, self.tools.defined(archive))
            self.archives.append(archive)
            self.link()
        if names := self.missing():
            raise BuildError(describe_missing(self.tools, names, self.whole, bool(self.archives)))

    def finish(self, output: Path) -> None:
        """Leaves `output` alone if it would not change, so that the kernel is not linked again."""
        self.call_checked_versions(self.whole, self.in_kernel)
        self.keep_global(self.whole, [self.entry])
        if not output.exists() or output.read_bytes() != self.whole.read_bytes():
            self.whole.replace(output)
