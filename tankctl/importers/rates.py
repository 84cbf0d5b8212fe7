"""The names and units under which files state a sample rate or a sample interval."""

import math
import re
from collections.abc import Sequence

from tankctl.importers.units import SECONDS, bare_name, fold, split_unit

RATE_TOLERANCE = 0.03  # LabVIEW prints the interval of 51.2 kS/s as 0.000020, 2.4 % out
PLACEHOLDER_HZ = 1.0  # LabVIEW writes an interval of exactly 1 where it knows none

_RATE = re.compile(
    r"(fs|sr|srate|sfreq|(sampl(e|ing)|scan|acquisition)?rate|sampl(e|ing)freq(uency)?)(k?hz)?"
    r"|samplesper(sec|second)?"
)
_INTERVAL = re.compile(
    r"(sampl(e|ing)|time|t|x)?(interval|increment)|sampl(e|ing)(period|time)|[tx]inc|timestep"
    r"|dt|deltat|ts|isi|hresolution"
)
# These may also mean something else, such as the interval between stimuli.
_LOOSE = re.compile(r"(scan)?rate|interval|increment|ts|isi|sampl(e|ing)time")
_RATE_UNIT = re.compile(r"([kmg]?)(hz|sps|((s|sa|samples?|scans?) ?/ ?)?(s|sec|second))")
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}  # nobody samples in millihertz


def is_rate_name(name: str) -> bool:
    """Whether a setting or variable of this name gives the sample rate or its inverse."""
    return bool(_RATE.fullmatch(bare_name(name)) or _INTERVAL.fullmatch(bare_name(name)))


def stated_rate_hz(
    name: str, number: float, unit: str | None, time_unit: str | None = None
) -> float | None:
    """Convert a rate or an interval. Return None if its unit is not one of those."""
    unit = fold(unit or split_unit(name)[1] or "")
    if not 1e-15 < number < 1e15:
        return None
    if _RATE.fullmatch(bare_name(name)):
        match = _RATE_UNIT.fullmatch(unit or ("khz" if "khz" in fold(name) else "hz"))
        return number * _MULTIPLES[match[1]] if match else None
    scale = SECONDS.get(unit.removesuffix("/sample") or fold(time_unit or "s"))
    return float(f"{1 / (number * scale):.10g}") if scale else None


def agreed_rate_hz(stated: Sequence[tuple[str, float]], notes: list[str]) -> float | None:
    """Return the rate on which these named values agree, or add a note that they do not."""
    firm = [each for each in stated if not _LOOSE.fullmatch(bare_name(each[0]))] or stated
    for name, rate_hz in firm:
        if not rates_agree(rate_hz, firm[0][1]):
            notes.append(
                f"{firm[0][0]!r} gives {firm[0][1]:g} S/s and {name!r} gives {rate_hz:g} S/s, "
                "so neither was used."
            )
            return None
    return firm[0][1] if firm else None


def rates_agree(first_hz: float, second_hz: float) -> bool:
    return math.isclose(first_hz, second_hz, rel_tol=RATE_TOLERANCE)
