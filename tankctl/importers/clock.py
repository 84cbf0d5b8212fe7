"""Reading times of day, such as `14:03:07.125` or `1/2/2026 2:03:07.125 PM`, as seconds."""

import re
from collections.abc import Sequence

import numpy as np

from tankctl.physics.arrays import Floats

DAY_S = 86_400
_CLOCK = re.compile(
    r"(?<![\d:])(?:(\d{1,2}):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?\s*(?:([ap])\.? ?m\b\.?)?", re.I
)


def clock_s(cell: str) -> float:
    """Return the seconds since midnight, or NaN."""
    return _clock_and_date(cell)[0]


def elapsed_s(cells: Sequence[str]) -> Floats:
    """Return the seconds since the first cell's midnight, with NaN where a cell has no time."""
    clocks, dates = zip(*map(_clock_and_date, cells), strict=True)
    time_s = np.array(clocks)
    known = np.flatnonzero(np.isfinite(time_s))
    # Only a change of date is used, so it does not matter whether the day or the month is first.
    date = np.array(dates)[known]
    is_next_day = (date[1:] != date[:-1]) | (np.diff(time_s[known]) < -DAY_S / 2)
    time_s[known[1:]] += DAY_S * np.cumsum(is_next_day)
    return time_s


def _clock_and_date(cell: str) -> tuple[float, str]:
    match = _CLOCK.search(cell)
    if match is None or not (match[1] or match[4]):  # 10:05 may be hours or minutes
        return np.nan, ""
    hours = int(match[1] or 0)
    if match[5]:
        hours = hours % 12 + 12 * (match[5].lower() == "p")
    time_s = hours * 3600 + int(match[2]) * 60 + float(f"{match[3]}.{match[4] or 0}")
    return time_s, (cell[: match.start()] + cell[match.end() :]).strip()
