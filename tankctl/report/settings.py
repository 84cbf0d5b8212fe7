"""Settings in words and units, for people to read."""

import re
from collections.abc import Iterator, Mapping

_UNITS = {
    "mm_s2": "mm/s²",
    "mm_s": "mm/s",
    "mm_min": "mm/min",
    "mm": "mm",
    "s_m": "S/m",
    "g_l": "g/L",
    "hz": "Hz",
    "vpp": "V p-p",
    "ma": "mA",
    "mv": "mV",
    "v": "V",
    "ohm": "Ω",
    "c": "°C",
    "deg": "°",
    "percent": "%",
    "s": "s",
}
_KEY = re.compile(f"(.*?)(?:_({'|'.join(_UNITS)}))?", re.DOTALL)
_NAMED_BY_THE_USER = ("about", "weights")


def described(values: Mapping[str, object], table: str = "") -> Iterator[tuple[str, str]]:
    """Yield a label and a value for each setting that is given: ("Drive frequency", "100 Hz")."""
    for key, value in values.items():
        match = _KEY.fullmatch(key)
        assert match is not None
        label = f"{table} {match[1].replace('_', ' ')}".strip()
        label = re.sub(r"^daq\b", "DAQ", label)
        label = label[:1].upper() + label[1:]
        if isinstance(value, Mapping) and key in _NAMED_BY_THE_USER:
            yield from ((f"{label}: {name}", _text(each)) for name, each in value.items())
        elif isinstance(value, Mapping):
            yield from described(value, label)
        elif value is not None:
            yield label, f"{_text(value)} {_UNITS.get(match[2], '')}".strip()


def _text(value: object, separator: str = ", ") -> str:
    if isinstance(value, list | tuple):
        return separator.join(_text(each, "–") for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        f"{value:.10g}".replace("-", "−", value < 0)
        if isinstance(value, int | float)
        else str(value)
    )
