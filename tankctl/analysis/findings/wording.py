"""These functions put lists into words for the findings' sentences."""

from collections.abc import Sequence


def listed(words: Sequence[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def at_depths(depths_mm: Sequence[float]) -> str:
    return f"at {listed([f'{depth_mm:g}' for depth_mm in depths_mm])} mm"
