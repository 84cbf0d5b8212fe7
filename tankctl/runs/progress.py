"""What a caller hears while a run goes on."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    done: int
    planned: int
    state: str
    message: str | None = None  # a fault, a retake or a warning


def traverses_text(counts: Mapping[str, int]) -> str:
    """Put the `traverses` of a summary or a status into words."""
    return "{done} of {planned} traverses, {retried} retried".format(**counts)
