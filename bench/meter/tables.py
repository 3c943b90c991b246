"""Lays the meter's figures out as Markdown tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from meter import Figures

NO_GROWTH, RIVAL = "no growth", "rival"
NUMBER_WIDTH = len("99,999")


@dataclass
class Row:
    name: str
    synthetic: bool
    passes: dict[str, Figures]  # by mode, NO_GROWTH or RIVAL; without those that failed


@dataclass
class Column:
    title: str
    pass_name: str
    figure: str  # an attribute of Figures
    decimals: int = 0

    @property
    def width(self) -> int:
        return max(len(self.title), NUMBER_WIDTH)

    def cell(self, rows: Sequence[Row]) -> str:
        """Returns one row's figure, or the geometric mean of several."""
        if not all(self.pass_name in row.passes for row in rows):
            return "-"
        values = [getattr(row.passes[self.pass_name], self.figure) for row in rows]
        return f"{geometric_mean(values):,.{self.decimals}f}"


PLAIN_COLUMNS = (
    Column("Mean", "plain", "mean"),
    Column("99.9%", "plain", "p999"),
    Column("Worst", "plain", "worst"),
    Column("Held / live", "plain", "footprint", decimals=3),
    Column("Mean, no growth", NO_GROWTH, "mean"),
    Column("Worst, no growth", NO_GROWTH, "worst"),
)
RIVAL_COLUMNS = (
    Column("dlmalloc mean", RIVAL, "mean"),
    Column("dlmalloc worst", RIVAL, "worst"),
    Column("dlmalloc held / live", RIVAL, "footprint", decimals=3),
)
MODE_COLUMNS = (
    Column("Mean, lock hooks", "lock", "mean"),
    Column("Mean, cache", "cache", "mean"),
    Column("Worst, cache", "cache", "worst"),
    Column("Mean, aligned", "aligned", "mean"),
    Column("Mean, named", "named", "mean"),
    Column("Mean, physical", "physical", "mean"),
)


def format_table(columns: Sequence[Column], rows: Sequence[Row]) -> str:
    """Two or more real traces get a last row with their geometric means."""
    groups = [(row.name, [row]) for row in rows]
    real = [row for row in rows if not row.synthetic]
    if len(real) > 1:
        groups.append((f"Geometric mean, {len(real)} real", real))
    name_width = max(len(name) for name in ["Load", *dict(groups)])

    def line(name: str, cells: list[str]) -> str:
        padded = (cell.rjust(column.width) for cell, column in zip(cells, columns))
        return f"| {name:{name_width}} | {' | '.join(padded)} |"

    return "\n".join([
        line("Load", [column.title for column in columns]),
        line("-" * name_width, [":".rjust(column.width, "-") for column in columns]),
        *(line(name, [column.cell(group) for column in columns]) for name, group in groups)])


def format_alignment(allocator: str, pass_name: str, rows: Sequence[Row]) -> str:
    seen = [row.passes[pass_name].alignment for row in rows if pass_name in row.passes]
    return f"{allocator} aligned every block to {min(seen)} bytes." if seen else ""
