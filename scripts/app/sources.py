"""Finds the source files that APP names."""

import os
from collections.abc import Iterator
from pathlib import Path

from toolchain import BuildError

SUFFIXES = (".c", ".cpp", ".cc", ".asm", ".S")
SUFFIXES_IN_WORDS = f"{', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}"


def walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Skips hidden names, such as .git and editors' locks, and what a link has led to before."""
    for path in sorted(folder.iterdir()):
        real = Path(os.path.realpath(path))
        if path.name.startswith(".") or real in seen:
            continue
        if path.is_dir():
            seen.add(real)
            yield from walk(path, seen)
        elif path.suffix in SUFFIXES:
            seen.add(real)
            yield path


def find_sources(app: Path, products: list[Path]) -> list[Path]:
    """`products` are folders that the build writes, which may lie in APP's."""
    if not app.exists():
        raise BuildError(f"APP names {app}, but there is no such file or folder")
    if not app.is_dir():
        if app.suffix not in SUFFIXES:
            raise BuildError(f"APP names {app}, which does not end in {SUFFIXES_IN_WORDS}")
        return [app]
    if Path.cwd().is_relative_to(app.resolve()):
        raise BuildError(f"APP names {app}, which holds Cairn's own sources; "
                         "give your program a folder of its own")
    sources = list(walk(app, {path.resolve() for path in (app, *products)}))
    if not sources:
        raise BuildError(f"APP names the folder {app}, which has no file that ends in "
                         f"{SUFFIXES_IN_WORDS}; add one that defines main or app_main")
    return sources
