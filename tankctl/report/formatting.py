"""Numbers as a reader wants them."""

import math


def fixed(value: float | None, decimals: int) -> str:
    return "–" if value is None else f"{value:z.{decimals}f}".replace("-", "−")


def plus_minus(value: float, se: float | None) -> str:
    """Rounded to two digits of the standard error."""
    if se is None or not 0 < se < math.inf:
        return f"{value:.4g}".replace("-", "−")
    decimals = max(0, 1 - math.floor(math.log10(se)))
    if decimals > 6 or se > 1e6:
        return f"{value:.4g} ± {se:.2g}".replace("-", "−")
    return f"{fixed(value, decimals)} ± {fixed(se, decimals)}"


def probability(p: float | None) -> str:
    if p is None:
        return "–"
    return "< 0.0001" if p < 1e-4 else f"{p:.2g}"


def clock_time(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
