"""The protocol file: what to measure, on any rig."""

import re
from datetime import date, time
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from tankctl.config import limits
from tankctl.config.accept import Accept
from tankctl.config.schema import (
    Count,
    KeyProblem,
    Name,
    NonNegative,
    Number,
    Positive,
    Switch,
    Table,
)
from tankctl.config.series import Series, members
from tankctl.physics.saline import conductivity_s_m

WIDEST_WINDOW_MM = 2.0
FEWEST_REPEATS_FOR_TARGET = 4  # with fewer, their scatter says too little about the error
USUAL_MARGIN_MM = 3.0  # of an electrode's board, past its outer ring
ESTIMATOR_NAME = re.compile(r"[a-z][a-z0-9_-]{0,39}")
# These would clash with a built-in estimator, or with a column of profiles.csv.
TAKEN_NAME = re.compile(
    r"(quasi.bi|bi|tri|quadri|quinto|sexto|septa)polar|optimal|disc|ring\d+|fit|emulated"
    r"|(model|corrected)_.*|.*_(v|mm|se|db)"
)
LEAST_LAPLACIAN_SHARE = 0.001  # of the rings' terms, that must be left when they are summed


def _as_text(value: object) -> object:
    """Take a serial number or a date that was written without quotes as text."""
    return str(value).lower() if isinstance(value, int | float | date | time) else value


@lru_cache(maxsize=4)  # every traverse asks for them several times
def _points_mm(low_mm: float, step_mm: float, count: int) -> tuple[float, ...]:
    return tuple(round(low_mm + index * step_mm, 9) for index in range(count))


class Scan(Table):
    depths_mm: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=limits.MAX_DEPTHS)]
    start_mm: Number = -50
    stop_mm: Number = 50
    step_mm: Positive = 1
    speed_mm_s: Positive = 18
    repeats: Annotated[Count, Field(le=limits.MAX_REPEATS)] = 20
    bidirectional: Switch = True
    target_se_percent: Positive | None = None  # a depth ends early once its error is under this

    @property
    def length_mm(self) -> float:
        return abs(self.stop_mm - self.start_mm)

    @property
    def points(self) -> int:
        return round(self.length_mm / self.step_mm) + 1

    @property
    def x_mm(self) -> list[float]:
        """The profile's points, ascending, both ends included."""
        return list(_points_mm(min(self.start_mm, self.stop_mm), self.step_mm, self.points))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.depths_mm)) < len(self.depths_mm):
            raise KeyProblem(
                "depths_mm", "a depth is listed twice", "List it once and raise repeats instead."
            )
        if self.length_mm == 0:
            raise KeyProblem(
                "stop_mm", "the scan has zero length", "Set start_mm and stop_mm apart."
            )
        if self.points > limits.MAX_POINTS:
            raise KeyProblem(
                "step_mm",
                f"{self.points:,} points is past the limit of {limits.MAX_POINTS:,}",
                "Use a larger step or a shorter scan.",
            )
        if self.points < 2 or abs(self.length_mm / self.step_mm - (self.points - 1)) > 1e-6:
            raise KeyProblem(
                "step_mm",
                f"{self.step_mm:g} mm does not divide the scan's {self.length_mm:g} mm",
                "Choose a step that lands on both start_mm and stop_mm.",
            )
        return self


class Drive(Table):
    frequency_hz: Positive = 100
    amplitude_vpp: Annotated[Positive, Field(le=20)] = 5


class Electrode(Table):
    elements_mm: Annotated[
        tuple[tuple[NonNegative, Positive], ...],
        Field(min_length=1, max_length=limits.MAX_RINGS + 1),
    ] = ((0, 0.4), (4.8, 5.2), (9.8, 10.2))
    board_radius_mm: Positive | None = None
    weights: dict[str, tuple[Number, ...]] = Field(default={})  # on (ring − disc), by name

    def __hash__(self) -> int:
        return hash(self.elements_mm)  # the usual hash cannot take a dict

    @property
    def face_radius_mm(self) -> float:
        """The radius of the board that carries the elements, as given or as is usual."""
        return self.board_radius_mm or self.elements_mm[-1][1] + USUAL_MARGIN_MM

    @model_validator(mode="after")
    def _check(self) -> Self:
        remedy = "Give [inner, outer] radii from the disc outwards, with gaps between elements."
        if self.elements_mm[0][0] != 0:
            raise KeyProblem("elements_mm", "the disc's inner radius is not 0", remedy)
        for inner, outer in self.elements_mm:
            if inner > outer:
                raise KeyProblem("elements_mm", f"[{inner:g}, {outer:g}] is inside out", remedy)
        for (_, outer), (next_inner, _) in pairwise(self.elements_mm):
            if next_inner <= outer:
                problem = f"elements overlap or touch at a radius of {next_inner:g} mm"
                raise KeyProblem("elements_mm", problem, remedy)
        if self.face_radius_mm < self.elements_mm[-1][1]:
            raise KeyProblem(
                "board_radius_mm",
                "the board is smaller than the outer ring",
                f"Give its radius, which is at least {self.elements_mm[-1][1]:g} mm.",
            )
        for name, weights in self.weights.items():
            self._check_weights(name, weights)
        return self

    def _check_weights(self, name: str, weights: tuple[float, ...]) -> None:
        key, rings = f"weights.{name}", self.elements_mm[1:]
        if not ESTIMATOR_NAME.fullmatch(name):
            remedy = "Use up to 40 small letters, digits and underscores, starting with a letter."
            raise KeyProblem(key, "this cannot name an estimator", remedy)
        if TAKEN_NAME.fullmatch(name):
            problem = "the results already use a name like this"
            raise KeyProblem(key, problem, "Choose another, such as t_lead.")
        if len(weights) != len(rings):
            problem = f"it has {len(weights)} weights, and the electrode has {len(rings)} rings"
            raise KeyProblem(key, problem, "Give one for each ring, from the inside out.")
        terms = [weight * sum(ring) ** 2 for weight, ring in zip(weights, rings, strict=True)]
        if abs(sum(terms)) <= LEAST_LAPLACIAN_SHARE * sum(map(abs, terms)):
            remedy = "Choose weights whose sum of weight × radius² is not zero."
            raise KeyProblem(key, "these weights cancel the Laplacian itself", remedy)


class Dipole(Table):
    separation_mm: NonNegative = 1.6
    radius_mm: Positive = 1
    board_radius_mm: Annotated[Positive, Field(le=100)] | None = None  # None: it is fitted

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.board_radius_mm is not None and self.board_radius_mm < self.radius_mm:
            raise KeyProblem(
                "board_radius_mm",
                "the board is smaller than the discs on it",
                f"Give its radius, which is at least {self.radius_mm:g} mm, or leave the key out.",
            )
        return self


class Saline(Table):
    concentration_g_l: Annotated[Positive, Field(le=200)] = 9
    temperature_c: Annotated[Number, Field(ge=0, le=50)] = 22
    conductivity_s_m: Annotated[Positive, Field(le=30)] | None = None  # a meter's reading

    @property
    def sigma_s_m(self) -> float:
        """The conductivity as measured or, failing that, as the salt and temperature give it."""
        return self.conductivity_s_m or conductivity_s_m(self.concentration_g_l, self.temperature_c)


class Protocol(Table):
    name: Name = "protocol"
    scan: Scan
    drive: Drive = Drive()
    electrode: Electrode = Electrode()
    dipole: Dipole = Dipole()
    saline: Saline = Saline()
    accept: Accept = Accept()
    about: dict[Name, Annotated[str, BeforeValidator(_as_text)]] = Field(default={})
    series: Series = Field(default={})

    def __hash__(self) -> int:
        return hash((self.name, self.scan))  # the usual hash cannot take a dict

    @property
    def cycle_mm(self) -> float:
        """How far the electrode travels in one cycle of the drive."""
        return self.scan.speed_mm_s / self.drive.frequency_hz

    @property
    def window_mm(self) -> float:
        """The stretch averaged into one point: a step, but never so wide that it blurs the peak."""
        return max(min(self.scan.step_mm, WIDEST_WINDOW_MM), 2 * self.cycle_mm)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if min(self.scan.depths_mm) <= self.dipole.separation_mm / 2:
            raise KeyProblem(
                "scan.depths_mm",
                f"at {min(self.scan.depths_mm):g} mm the dipole's upper disc is out of the water",
                f"Use depths greater than {self.dipole.separation_mm / 2:g} mm.",
            )
        members(self)  # each value of a series must make a valid protocol
        return self
