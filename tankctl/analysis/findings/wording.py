"""These functions put lists into words for the findings' sentences."""

from collections.abc import Sequence

MOST_NAMED = 3


def listed(words: Sequence[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def first_few(words: Sequence[str]) -> str:
    """List the first few, and count the rest."""
    more = [f"{len(words) - MOST_NAMED} more"] if len(words) > MOST_NAMED else []
    return listed([*words[:MOST_NAMED], *more])


def at_depths(depths_mm: Sequence[float]) -> str:
    return f"at {listed([f'{depth_mm:g}' for depth_mm in depths_mm])} mm"
