"""Measures Cairn in every mode and the rival on each load, and prints the tables."""

import argparse
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import loads
import meter
import tables

MARKS = ("meter", "meter-modes")


def warn(text: str) -> None:
    print(f"meter: {text}", file=sys.stderr)


def measure_load(kernel: Path, rival: Path | None, load: meter.Load) -> tables.Row | None:
    """Returns None if the trace is refused. If another mode or the rival fails, it is left out."""
    name, read = load
    try:
        trace = read()
        passes = dict(zip(("plain", tables.NO_GROWTH), meter.measure(kernel, trace)))
    except meter.MeterError as error:
        warn(f"{name}: {error}")
        return None

    others = {mode: (kernel, mode) for mode in meter.MODES if mode not in passes}
    if rival:
        others[tables.RIVAL] = rival / "meter.elf", "plain"
    for pass_name, (pass_kernel, mode) in others.items():
        try:
            passes[pass_name] = meter.measure_mode(pass_kernel, trace, mode)
        except meter.MeterError as error:
            warn(f"{name}: {pass_name}: {error}")
    return tables.Row(name, trace.startswith(loads.SYNTHETIC), passes)


def format_sections(rows: list[tables.Row], rival: Path | None) -> list[str]:
    """Returns the text for each of MARKS."""
    columns = tables.PLAIN_COLUMNS + (tables.RIVAL_COLUMNS if rival else ())
    notes = [tables.format_alignment("Cairn", "plain", rows)]
    if rival:
        version = (rival / "version").read_text().strip()
        notes.append(tables.format_alignment(version, tables.RIVAL, rows))
    return [tables.format_table(columns, rows) + "\n\n" + "\n".join(notes),
            tables.format_table(tables.MODE_COLUMNS, rows)]


def rewrite_page(page: Path, sections: list[str]) -> None:
    """Exits, with the page as it was, if a mark is missing."""
    text = page.read_text()
    for mark, section in zip(MARKS, sections):
        between = re.search(f"<!-- {mark} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if not between:
            sys.exit(f"meter: {page} needs the lines <!-- {mark} --> and <!-- end -->")
        text = f"{text[:between.start(1)]}{section}\n{text[between.end(1):]}"
    page.write_text(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kernel", type=Path)
    parser.add_argument("--rival", type=Path, help="a folder with its meter.elf and version")
    parser.add_argument("--traces", default="", help="files to measure, plain or gzipped")
    parser.add_argument("--page", type=Path, help="a Markdown file whose tables to rewrite")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    rival = arguments.rival
    if rival and not (rival / "meter.elf").exists():
        warn("dlmalloc is left out, since it could not be built from newlib's sources")
        rival = None

    chosen = list(meter.named_loads(arguments.traces)) or list(meter.standard_loads())
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(partial(measure_load, arguments.kernel, rival), chosen)
        rows = [row for row in results if row]
    sections = format_sections(rows, rival)
    if rows:
        print(*sections, sep="\n\n")
    if len(rows) < len(chosen):
        return 1
    if arguments.page:
        rewrite_page(arguments.page, sections)
    return 0


if __name__ == "__main__":
    sys.exit(main())
