"""These functions write numbers with sensible digits, for people to read."""

import math
from datetime import UTC, datetime


def fixed(value: float | None, decimals: int) -> str:
    return "–" if value is None else f"{value:z.{decimals}f}".replace("-", "−")


def plus_minus(value: float, se: float | None) -> str:
    """Round a value to its standard error, which keeps a second digit only after a 1."""
    if se is None or not 0 < se < math.inf:
        return f"{value:.4g}".replace("-", "−")
    decimals = max(0, -math.floor(math.log10(se / 2)))
    if decimals > 6 or se > 1e6:
        return f"{value:.4g} ± {se:.2g}".replace("-", "−")
    return f"{fixed(value, decimals)} ± {fixed(se, decimals)}"


def probability(p: float | None) -> str:
    if p is None:
        return "–"
    return "< 0.0001" if p < 1e-4 else f"{p:.2g}"


def duration_text(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def clock_time(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def date_text(iso_time: str) -> str:
    try:
        time = datetime.fromisoformat(iso_time).astimezone(UTC)
    except ValueError:
        return iso_time
    return f"{time.day} {time:%B %Y, %H:%M} UTC"
