"""A figure as plain data: it can be sent to another process, and recognised once drawn."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tankctl.physics.arrays import Floats

FIGURES = "figures"  # the folder

Style = Literal["points", "line", "model", "floor", "joined"]


@dataclass(frozen=True)
class Curve:
    x: Floats
    y: Floats
    style: Style
    series: int | None  # chooses colour and marker; None: neutral
    label: str = ""
    band: tuple[Floats, Floats] | None = None


@dataclass(frozen=True)
class Panel:
    title: str
    y_label: str
    curves: tuple[Curve, ...]
    y_limits: tuple[float, float] | None = None
    legend: Literal["upper right", "lower right", "lower center"] = "upper right"


@dataclass(frozen=True)
class Chart:
    name: str  # the stem of its files
    title: str
    panels: tuple[Panel, ...]
    emulated: bool

    @property
    def stamp(self) -> str:
        """Written into the SVG, so that a page never shows a figure of other data."""
        digest = hashlib.sha256(f"{self.title} {self.emulated}".encode(errors="replace"))
        for panel in self.panels:
            for curve in panel.curves:
                digest.update(np.concatenate([curve.x, curve.y]).astype(np.float32).tobytes())
        return f"data-{digest.hexdigest()[:16]}"


def estimator_label(name: str) -> str:
    return name.replace("_", "-")


DrawEach = Callable[[Callable[[Chart], None], Sequence[Chart]], None]
"""Applies a picklable drawing function to each chart, perhaps in several processes."""


def draw_in_turn(draw: Callable[[Chart], None], charts: Sequence[Chart]) -> None:
    for chart in charts:
        draw(chart)
