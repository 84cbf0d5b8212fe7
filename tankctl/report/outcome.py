"""What a study or a measure of a recording yields: a summary, tables, notes and figures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tankctl.analysis.measures.significance import GroupComparison
from tankctl.report.tables import write_csv_with_care, write_json_with_care

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = Mapping[str, object]


@dataclass(frozen=True)
class Table:
    name: str  # the stem of its CSV file
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""  # a table with no title is too long to print, and is only written

    @classmethod
    def of_rows(cls, name: str, rows: Sequence[Row], title: str = "") -> "Table":
        header = list(dict.fromkeys(key for row in rows for key in row))
        return cls(name, header, [[row.get(key) for key in header] for row in rows], title)


@dataclass(frozen=True)
class Outcome:
    summary: Mapping[str, object]
    tables: Sequence[Table]
    figures: Mapping[str, Callable[["Figure"], None]]  # drawn only when written
    notes: Sequence[str] = ()  # the method, and how to read the result
    warnings: Sequence[str] = ()  # what was left out or is in doubt
    label: str = ""  # stands above the tables, on every figure and in every row written

    def as_json(self) -> dict[str, object]:
        return {**self.summary, "notes": self.notes, "warnings": self.warnings}

    def write(self, folder: Path, name: str) -> list[Path]:
        """Write `name`.json, each table as CSV, each figure as PNG and SVG. Return any backups."""
        from matplotlib.figure import Figure

        from tankctl.report.style import figure_style, save_figure

        backups = write_json_with_care(folder / f"{name}.json", self.as_json())
        label = {"source": self.label} if self.label else {}
        for table in self.tables:
            rows = ([*row, *label.values()] for row in table.rows)
            path = folder / f"{table.name}.csv"
            backups += write_csv_with_care(path, [*table.header, *label], rows)
        with figure_style():
            for stem, draw in self.figures.items():
                figure = Figure(figsize=(9, 4), layout="constrained")
                draw(figure)
                _plain_log_ticks(figure)
                if self.label:
                    figure.suptitle(self.label)
                save_figure(figure, folder, stem)
        return backups

    def left_behind(self, folder: Path, name: str) -> list[str]:
        """Name the files in a folder that look like part of this outcome, and are not."""
        stems = {*self.figures, *(table.name for table in self.tables)}
        others = (path for path in folder.glob(f"{name}_*") if path.stem not in stems)
        return sorted(path.name for path in others if path.suffix in (".csv", ".png", ".svg"))


def pair_rows(comparison: GroupComparison | None) -> list[Row]:
    """Return a row for each Bonferroni pair."""
    return [vars(pair) for pair in comparison.pairs] if comparison else []


def _plain_log_ticks(figure: "Figure") -> None:
    """Label logarithmic axes plainly, since the figure style does not parse mathematics."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
