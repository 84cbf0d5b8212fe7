"""Telling what a column is for from its name."""

import re

from tankctl.importers.datafile import DataChannel
from tankctl.importers.units import SECONDS, bare_name, fold

AXES = ("x", "depth", "repeat")

_ROLES = {
    "x": r"x|x?pos(ition)?x?|distance",
    "depth": r"(dipole)?depth",
    "repeat": r"(repeat|repetition|replicate|rep|trial|traverse|run|pass|sweep)s?(no|nr|number)?",
    "drive": r"drive|excitation|stimulus|stim",
}
_ELEMENTS = {
    "disc": r"(cent(re|er|ral))?dis[ck]|cent(re|er|ral)|ring0",
    "middle": r"(middle|mid|inner)(ring)?|ring(middle|mid|inner)",
    "outer": r"outer(ring)?|ringouter",
}
_PADDING = re.compile(r"^(voltage|potential|v)|(voltage|potential|electrode|element|signal)$")
_TIME = re.compile(
    r"(elapsed|relative|rel|sample|absolute|system|unix)?"
    r"(t|times?|timestamps?|zeit|temps|tiempo|tempo)|elapsed|xvalue|time(elapsed|(plot|ch)?\d+)"
)


def role_of(heading: str) -> str | None:
    """Return x, depth, repeat, drive, disc, middle, outer, ring1, ring2, ... or None."""
    name = _PADDING.sub("", bare_name(heading))
    if ring := re.fullmatch(r"ring0?([1-9])", name):
        return f"ring{ring[1]}"
    roles = _ROLES | _ELEMENTS
    return next((role for role, pattern in roles.items() if re.fullmatch(pattern, name)), None)


def is_time_name(heading: str) -> bool:
    return bool(_TIME.fullmatch(bare_name(heading).removeprefix("date")))


def is_generic_name(heading: str) -> bool:
    """Whether this is an instrument's own name for an input, such as `CH1`."""
    return bool(re.fullmatch(r"(ch|chan|channel)\d+", bare_name(heading)))


def is_unnamed(heading: str) -> bool:
    return bool(re.fullmatch(r"column \d+", heading))


def column_number(heading: str) -> str | None:
    """Return the number of a table's `column 2` or a matrix's `data column 2`."""
    return match[1] if (match := re.search(r"\bcolumn (\d+)$", heading)) else None


def is_axis(channel: DataChannel) -> bool:
    """Whether a column holds time, position, depth or repeat, rather than a signal."""
    is_time = is_time_name(channel.name) or fold(channel.unit or channel.name) in SECONDS
    return is_time or role_of(channel.name) in AXES
