"""Recognising units, also in column headings such as `Disc (mV)` or `x_cm`."""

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
# Units that we cannot convert, and must therefore not mistake for part of a name.
_OTHER_UNIT = re.compile(
    r"[pnuμmk?\ufffd]?v(olts?)?[-_ ]?(pp|p-p|pk|peak|rms|dc|ac)?(/\w+)?|\S*[°%ω]\S*"
    r"|[pnuμmk]?(a|amps?|amperes?|ohms?|w|pa|g|n|l|bar|hz|s/s|sa/s)|db\w*|mmhg|deg\w*|rad|psi"
    r"|(adc ?|raw )?(counts?|codes?|units?)|adc|adu|lsb|bits?|a\.?u\.?|arb\.?( units?)?"
    r"|sequence|samples?|steps?|ticks?|px|mils?|thou|ft|km|ps|h|hrs?|hours?|days?|\w+/s"
    r"|[^\0-\x7f]{1,3}"
)
# In brackets, these are unknown units too: volts among words, as in `x10 mV`, and a plural.
_LIKE_A_UNIT = re.compile(r"(?<![a-z])[nuμm]?v(olts?)?\b|^[a-z]{3,}(?<!s)s$")
_QUANTITY = re.compile(
    r"(?:±|\+/?-|-?[\d.]+ ?\w* ?(?:to|\.\.+) ?)? ?([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)"
    r" ?([^\W\d][^\d]*)?",
    re.IGNORECASE,
)


def fold(text: str) -> str:
    """Normalise text for comparing, so that case, spacing and the kind of µ do not matter."""
    text = text.replace("Âµ", "µ").replace("Î¼", "µ")  # UTF-8 that was read as Windows-1252
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_convertible(text: str) -> bool:
    """Whether this is a unit of voltage, time or length that we can convert."""
    return any(fold(text) in scales for scales in (VOLTS, SECONDS, MILLIMETRES))


def is_unit(text: str) -> bool:
    return is_convertible(text) or bool(_OTHER_UNIT.fullmatch(fold(text[:_LONGEST_HEADING])))


def split_unit(heading: str) -> tuple[str, str | None]:
    """Split a heading into its name and its unit. A remark such as `(Filtered)` is neither."""
    heading = heading.strip()[:_LONGEST_HEADING].replace("（", "(").replace("）", ")")
    if match := _BRACKETED.fullmatch(heading):
        inside = match[2].strip().removeprefix("in ")
        # The unit may be one of several remarks, as in `disc (filtered, mV)`.
        unit = next(filter(is_unit, (inside, *re.split(r"\s*[,;]\s*", inside))), None)
        if unit is None and _LIKE_A_UNIT.search(fold(inside)):
            unit = inside
        return (match[1], unit) if unit else split_unit(match[1])
    if (match := _SUFFIXED.fullmatch(heading)) and is_convertible(match[2]):
        return match[1], match[2]
    return heading, None


def split_quantity(text: str) -> tuple[float, str] | None:
    """Split `20.00 mV` or `±10 V` into its number and its unit, which may be empty."""
    match = _QUANTITY.fullmatch(text.strip()[:_LONGEST_HEADING])
    if match is None:
        return None
    return float(match[1].replace(",", ".")), (match[2] or "").strip()


def bare_name(heading: str) -> str:
    """Reduce a heading to its letters and digits, so that `Ring 1 (mV)` is `ring1`."""
    return re.sub(r"[\W_]+", "", fold(split_unit(heading)[0]))
