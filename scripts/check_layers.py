"""Checks that the kernel's includes, or with --objects its calls, go only to lower layers.

Run it from the project's root. The order is that of the table "Layers" in docs/architecture.md.
"""

import argparse
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

MANUAL = Path("docs/architecture.md")
PUBLIC_HEADERS = "include/cairn/"
INCLUDE = re.compile(r"\s*(?:/\*.*?\*/\s*)*[#%]\s*(?:include_next|include|import)\b\s*(.*)", re.I)
LITERAL_NAME = re.compile(r"""["<']([^">']+)""")
COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
# Calls that no header declares: the boot's into C, and those that the build puts in.
UNDECLARED_HOOKS = re.compile(r"kernel_main|__asan_\w+|checked_\w+|__u?(div|mod|divmod)di[34]")


class Layers:
    """The folders of the manual's table, lowest first."""

    def __init__(self) -> None:
        section = MANUAL.read_text().partition("\n## Layers\n")[2]
        table = re.search(r"(^\|.*\n)+", section, re.MULTILINE)
        first_cells = re.findall(r"^\|([^|]*)", table[0] if table else "", re.MULTILINE)
        self.folders: list[str] = re.findall(r"`(\S+/)`", " ".join(first_cells))
        if not self.folders:
            raise ValueError(f"{MANUAL} has no table of folders under the heading Layers")
        for folder in self.folders:
            if not Path(folder).is_dir():
                raise ValueError(f"{MANUAL} lists the layer {folder}, but there is no such folder")

    def of(self, path: str) -> str | None:
        holders = [folder for folder in self.folders if path.startswith(folder)]
        return max(holders, key=len) if holders else None

    def is_above(self, upper: str, lower: str) -> bool:
        return self.folders.index(upper) > self.folders.index(lower)


def resolve(name: str, includer: str) -> str | None:
    """The project's file that an include names, or None for one of the compiler's."""
    for folder in os.path.dirname(includer), ".", "include":
        if os.path.isfile(path := os.path.join(folder, name)):
            return os.path.relpath(path)
    return None


def wrong_includes(layers: Layers, source: str) -> Iterator[str]:
    own = layers.of(source)
    if not own:
        yield f"{source}: lies in no layer; move it into one, or add its folder to {MANUAL}"
        return
    for number, line in enumerate(Path(source).read_text(errors="replace").split("\n"), 1):
        if not (include := INCLUDE.match(line)):
            continue
        if not (name := LITERAL_NAME.match(include[1])):
            yield f"{source}:{number}: includes a file that it does not name on that line"
        elif header := resolve(name[1], source):
            other = layers.of(header)
            if not other:
                yield f"{source}:{number}: includes {header}, which lies in no layer"
            elif layers.is_above(other, own):
                yield (f"{source}:{number}: includes {header}, but {other} is above {own}; "
                       "declare a hook in the lower layer")


def hooks_of(layers: Layers, layer: str) -> set[str]:
    """The functions that the inner headers of this layer, and of those below it, declare."""
    folders = set(layers.folders[:layers.folders.index(layer) + 1]) - {PUBLIC_HEADERS}
    text = "".join(path.read_text() for folder in folders for path in Path(folder).rglob("*.h"))
    declarations = re.findall(r"^\w[^;{}#]*;", COMMENT.sub("", text), re.MULTILINE)
    return {name for declaration in declarations
            for name in re.findall(r"\w+(?=[,;])" if declaration.startswith("__typeof__")
                                   else r"\w+(?=\()", declaration)}


def wrong_calls(layers: Layers, nm: str, objects: str, sources: list[str]) -> Iterator[str]:
    listing = subprocess.run(
        [nm, "--extern-only", "--portability", "--print-file-name",
         *(f"{source}.o" for source in sources)],
        cwd=objects, check=True, stdout=subprocess.PIPE, text=True).stdout
    symbols = re.findall(r"^(\S+)\.o: (\S+) (\w)", listing, re.MULTILINE)
    homes = {name: source for source, name, kind in symbols if kind in "BDRT"}

    for source, name, kind in symbols:
        if kind != "U" or name not in homes or UNDECLARED_HOOKS.fullmatch(name):
            continue
        own, other = layers.of(source), layers.of(homes[name])
        if own and other and layers.is_above(other, own) and name not in hooks_of(layers, own):
            yield (f"{source}: uses {name} from {homes[name]}, but {other} is above {own}; "
                   "declare a hook in the lower layer")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objects", help="the folder that holds SOURCE.o for each source")
    parser.add_argument("--nm", default="nm", help="the toolchain's nm")
    parser.add_argument("sources", nargs="+")
    options = parser.parse_args()
    try:
        layers = Layers()
        if options.objects:
            faults = list(wrong_calls(layers, options.nm, options.objects, options.sources))
        else:
            faults = [fault for path in options.sources for fault in wrong_includes(layers, path)]
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        sys.exit(f"check_layers: {error}")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
