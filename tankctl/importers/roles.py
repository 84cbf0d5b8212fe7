"""What a column is for, by its name."""

import re

from tankctl.importers.units import bare_name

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


def role_of(heading: str) -> str | None:
    """x, depth, repeat, drive, disc, middle, outer, or ring1, ring2, ..."""
    name = _PADDING.sub("", bare_name(heading))
    if ring := re.fullmatch(r"ring0?([1-9])", name):
        return f"ring{ring[1]}"
    roles = _ROLES | _ELEMENTS
    return next((role for role, pattern in roles.items() if re.fullmatch(pattern, name)), None)
