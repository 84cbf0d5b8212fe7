"""The place of a traverse in a run."""

from typing import NamedTuple


class Slot(NamedTuple):
    """A slot is the place of one traverse in a run."""

    depth_mm: float
    repeat: int  # from 1

    def __str__(self) -> str:
        return f"depth {self.depth_mm:g} mm, repeat {self.repeat}"
