"""What a caller hears while a run goes on."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    done: int
    planned: int
    state: str
    message: str | None = None  # a fault, a retake or a warning


def traverses_text(counts: Mapping[str, int], averaged: int | None = None) -> str:
    """Put the `traverses` of a summary or a status into words."""
    text = "{done} of {planned} traverses, {retried} retried".format(**counts)
    further = (averaged or 0) - counts["done"]
    return f"{text}, {further} more averaged" if further > 0 else text
