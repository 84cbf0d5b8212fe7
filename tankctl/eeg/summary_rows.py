"""Finding the rows of a table of subjects that summarise the others, such as "Mean" and "SD"."""

import re
from collections.abc import Sequence

import numpy as np

from tankctl.importers.datafile import DataChannel
from tankctl.importers.units import bare_name
from tankctl.physics.arrays import Floats

_SUMMARY = re.compile(
    r"(grand|group|overall)?(means?|averages?|avg|median|totals?|sum|mittelwert|moyenne|sd|sem?"
    r"|(std?|standard)(dev(iation)?|err(or)?)?[sp]?|standard.*|var(iance)?|minimum|maximum|range"
    r"|count|cv|iqr|\d*ci\d*|pvalue)(sd|sem?|all|value)?"
)
_MOST_SUMMARIES = 6  # rows at the foot of a table that are tried as statistics of those above
_FEWEST_SUBJECTS = 3  # with two, a third may well lie halfway


def is_summary_name(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(bare_name(text)))


def find_summary_rows(
    columns: Sequence[DataChannel], labels: Sequence[Sequence[str]]
) -> dict[int, str]:
    """Return each summary row's index, and how a message calls it.

    `labels` has the cells of each column of labels; the first identifies the subjects.
    """
    count = max(len(column.values) for column in columns)
    named = {
        row: cell for cells in labels for row, cell in enumerate(cells) if is_summary_name(cell)
    }
    subjects = [*labels[0], *[""] * count][:count] if labels else [""] * count
    if 2 * sum(map(bool, subjects)) >= count:
        first = _first_unlike_subjects(subjects, max(named, default=count))
    else:
        first = _first_statistic(columns, count)
    found = {row: subjects[row] for row in range(first, count)} | named
    return {
        row: f"the row {label!r}" if label else f"the row at {columns[0].row(row)}"
        for row, label in sorted(found.items())
    }


def _first_unlike_subjects(labels: list[str], last_summary: int) -> int:
    """Find where the last rows stop being labelled as subjects are."""
    numbered = [bool(re.search(r"\d", label)) and not is_summary_name(label) for label in labels]
    ordinary = [row for row, label in enumerate(labels) if label and not is_summary_name(label)]
    if not ordinary:
        return len(labels)
    if sum(numbered) > 1 and all(numbered[row] for row in ordinary[: sum(numbered)]):
        return max(row for row in ordinary if numbered[row]) + 1
    # Among names, "Max" is a subject unless it follows the other summaries.
    if ordinary[0] < last_summary < len(labels) and not any(numbered[last_summary:]):
        rest = labels[last_summary + 1 :]
        if all(bare_name(label) in ("min", "max", "n", "p", "") for label in rest):
            return last_summary
    return ordinary[-1] + 1


def _first_statistic(columns: Sequence[DataChannel], count: int) -> int:
    """Find where unlabelled last rows begin that are each a statistic of the rows above."""
    table = [column.values for column in columns if len(column.values) == count]
    for first in range(max(count - _MOST_SUMMARIES, _FEWEST_SUBJECTS), count):
        subjects = [values[:first][np.abs(values[:first]) < 1e30] for values in table]
        if len(table) < 2 or min(map(len, subjects)) < _FEWEST_SUBJECTS:
            continue
        statistics = np.array([_statistics(values) for values in subjects]).T
        rows = np.array([values[first:] for values in table]).T
        # A subject may well be the least or the greatest in every column, so that cannot be first.
        if _is_among(rows[0], statistics[:-3]) and all(_is_among(row, statistics) for row in rows):
            return first
    return count


def _statistics(values: Floats) -> list[float]:
    sd = values.std(ddof=1)
    spreads = [sd, values.std(), sd / np.sqrt(len(values)), sd**2]
    return [values.mean(), values.sum(), *spreads, np.median(values), values.min(), values.max()]


def _is_among(row: Floats, statistics: Floats) -> bool:
    """Whether a row equals one of the statistics in every column, to the digits that it shows."""
    decimals = next((n for n in range(1, 9) if np.array_equal(row, row.round(n))), 9)
    return bool(np.all(np.abs(statistics - row) <= 0.51 * 10.0**-decimals, axis=1).any())
