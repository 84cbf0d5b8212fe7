"""What a caller hears while a run goes on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    done: int
    planned: int
    state: str
    message: str | None = None  # a fault, a retake or a warning
