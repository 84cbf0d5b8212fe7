"""Dropping a table's first rows where they are counts, limits or the columns' numbers."""

from dataclasses import replace

import numpy as np

from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.physics.arrays import Floats

_MOST_ROWS = 4
_ENOUGH_ROWS = 30  # fewer may not show how large the true values get
_FAR_OUTSIDE = 10  # times the largest value, where there are fewer
_COUNTS = "counts of samples"


def drop_leading_rows(data: DataFile) -> dict[int, str]:
    """Remove such rows from a table's columns, and return what each line was taken for."""
    channels = [each for each in data.channels if len(each.values) > _MOST_ROWS]
    if not channels or (lines := channels[0].lines) is None:
        return {}
    roles = {}
    for row in range(_MOST_ROWS):
        role = _role(channels, row)
        if role is None:
            break
        roles[int(lines[row])] = role
        if role != _COUNTS:
            data.notes.append(
                f"Line {lines[row]} looks like {role} and was left out. If it is data, give "
                f"--data-line {lines[row]}."
            )
    count = len(roles)
    data.channels = [
        replace(each, values=each.values[count:], lines=lines[count:]) for each in data.channels
    ]
    data.labels = [replace(each, cells=each.cells[count:]) for each in data.labels]
    return roles


def _role(channels: list[DataChannel], row: int) -> str | None:
    filled = [each.values[row:] for each in channels if not np.isnan(each.values[row])]
    # Round numbers stand out only in a column of measured, fractional ones.
    measured = [values for values in filled if np.any(values[1:][: 10 * _ENOUGH_ROWS] % 1 > 0)]
    is_long = min(map(len, filled), default=0) > _ENOUGH_ROWS
    if (measured or is_long) and all(values[0] == len(values) - 1 for values in filled):
        return _COUNTS
    cells = np.array([values[0] for values in measured])
    is_round = np.all(cells % 1 == 0) or (len(cells) > 1 and np.ptp(cells) == 0)
    if not measured or not is_round:
        return None
    numbers = [values[0] for values in filled]
    counts_across = len(cells) > 1 and numbers[0] in (0, 1) and np.all(np.diff(numbers) == 1)
    if is_long and row == 0 and counts_across:
        return "the columns' numbers"
    lacks_time = np.isnan(channels[0].values[row]) and is_long and np.all(cells != 0)
    lacks_time &= not np.isnan(channels[0].values[_MOST_ROWS:]).any()
    margin = 1 if is_long else _FAR_OUTSIDE
    if lacks_time or all(
        abs(each[0]) > margin * _peak(each[_MOST_ROWS - row :]) for each in measured
    ):
        return "counts or limits"
    return None


def _peak(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0)) or np.inf
