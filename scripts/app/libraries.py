"""The libraries that an APP may need, each made when one first does and kept for all later ones."""

import fcntl
import glob
import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import newlib
from objects import Compiler, Unit, compile_changed, stamp_of
from sources import find_sources
from toolchain import Toolchain

GLUE = Path("libc")
OWN_HEADERS = GLUE / "cairn-include"
DEBUG_GLUE = GLUE / "cxx_checks.c"
# The members of libstdc++.a that the containers need. They use no other part of it.
CXX_MEMBERS = ("tree.o", "list.o", "hash_bytes.o", "hashtable_c++0x.o")


def find_newlib(pattern: str) -> Path | None:
    """Installs it if it can. Otherwise scripts/setup says why not."""
    if not glob.glob(pattern):
        subprocess.run(["scripts/setup", "newlib"], env={**os.environ, "NEWLIB": pattern})
    return max(map(Path, glob.glob(pattern)), default=None)


class Libraries:
    def __init__(self, tools: Toolchain, tarball: Path, folder: Path, debug: bool,
                 verbosity: int) -> None:
        self.tools, self.tarball, self.debug, self.verbosity = tools, tarball, debug, verbosity
        self.sources = folder / "source"
        self.products = folder / ("debug" if debug else "normal")
        self.licence = self.sources / "COPYING.NEWLIB"
        self.products.mkdir(parents=True, exist_ok=True)
        self.make(self.sources, [], lambda: newlib.unpack(tarball, self.sources))

    @contextmanager
    def lock(self, product: Path) -> Iterator[None]:
        """Builds that share the folder may run at the same time."""
        with open(f"{product}.lock", "w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def make(self, product: Path, settings: list[str], action: Callable[[], None]) -> Path:
        """Calls `action`, unless `product` was made from the same files and settings."""
        files = [self.tarball, Path(newlib.__file__), OWN_HEADERS / "newlib.h"]
        wanted = repr([settings, [stamp_of(str(path)) for path in files]])
        record = Path(f"{product}.settings")
        with self.lock(product):
            if not (product.exists() and record.exists() and record.read_text() == wanted):
                if self.verbosity > 0:
                    print(f"  LIBC  {product}", flush=True)
                record.unlink(missing_ok=True)
                action()
                record.write_text(wanted)
        return product

    def include_flags(self, language: str) -> list[str]:
        """The toolchain's other folders, such as /usr/include, still follow these."""
        folders = [str(OWN_HEADERS), *self.tools.include_path(language),
                   *newlib.include_path(self.sources)]
        return [word for folder in folders for word in ("-isystem", folder)]

    def glue(self, compiler: Compiler) -> Path:
        """All of libc/, with the C++ library's compiled parts."""
        archive = self.products / "glue.a"
        units = [Unit(source, self.products, compiler) for source in find_sources(GLUE, [])
                 if self.debug or source != DEBUG_GLUE]
        cxx_library = self.tools.library("libstdc++.a")
        members = CXX_MEMBERS if cxx_library.is_file() else ()
        with self.lock(archive):
            compile_changed(units, verbosity=0)
            if members:
                self.tools("ar", "x", f"--output={self.products}", cxx_library, *members)
            self.tools.archive(archive, [*(unit.object for unit in units),
                                         *(self.products / name for name in members)])
        return archive

    def newlib(self, name: str, flags: list[str]) -> Path:
        archive = self.products / f"{name}.a"
        settings = [self.tools("gcc", "--version"), *flags]
        return self.make(archive, settings,
                         lambda: newlib.build(self.tools, self.sources, name, flags, archive))
