"""Units, and the names and units in column headings such as `Disc (mV)` or `x_cm`."""

import re
import unicodedata

# Compared without case, since nobody brings megavolts to a tank and spreadsheets capitalise.
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6}
_PREFIXES |= {"n": 1e-9, "nano": 1e-9}


def _prefixed(*names: str) -> dict[str, float]:
    return {prefix + name: scale for prefix, scale in _PREFIXES.items() for name in names}


VOLTS = _prefixed("v", "volt", "volts") | {"kv": 1e3}
SECONDS = _prefixed("s", "sec", "secs", "second", "seconds") | {"min": 60.0, "minutes": 60.0}
_METRES = ("m", "metre", "metres", "meter", "meters")
MILLIMETRES = {name: scale * 1e3 for name, scale in _prefixed(*_METRES).items()}
MILLIMETRES |= {prefix + name: 10.0 for prefix in ("c", "centi") for name in _METRES}
MILLIMETRES |= dict.fromkeys(("in", "inch", "inches"), 25.4)

_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]([^()\[\]{}]*)[)\]}]", re.DOTALL)
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,.:-]+)([^\W\d_]+)_?", re.IGNORECASE)
_LONGEST_HEADING = 200


def fold(text: str) -> str:
    """Text for comparing: case, spacing and the two kinds of µ make no difference."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_unit(text: str) -> bool:
    return any(fold(text) in scales for scales in (VOLTS, SECONDS, MILLIMETRES))


def split_unit(heading: str) -> tuple[str, str | None]:
    """Anything in closing brackets counts as a unit; a bare suffix only if it is a known one."""
    heading = heading.strip()[:_LONGEST_HEADING].replace("（", "(").replace("）", ")")
    if match := _BRACKETED.fullmatch(heading):
        return match[1], match[2].strip().removeprefix("in ") or None
    if (match := _SUFFIXED.fullmatch(heading)) and is_unit(match[2]):
        return match[1], match[2]
    return heading, None


def bare_name(heading: str) -> str:
    """`Ring 1 (mV)` and `ring1_v` are both `ring1`."""
    return re.sub(r"[\W_]+", "", fold(split_unit(heading)[0]))
