"""The `[truth]` table of a scenario file."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from hardware_sim.fault import Number, ScenarioTable
from hardware_sim.tank.setup import TankSetup

Gain = Annotated[Number, Field(ge=-100, le=100)]
Element = Annotated[int, Field(strict=True, ge=0, le=6)]
Offset = Annotated[Number, Field(ge=-20_000, le=20_000)]
ONE_EACH = Field(min_length=1, max_length=7)
Share = Annotated[Number, Field(ge=-1, le=1)]
Shares = Annotated[tuple[Share, ...], Field(min_length=1, max_length=7)]

# Two bare poles under a flush, even electrode. Runs that were started on it resume on it.
BARE_BENCH: dict[str, float] = {
    "board_radius_mm": 0,
    "dip_mm": 0,
    "feed_through_pf": 0,
    "feed_through_variation": 0,
    "common_mode_mv": 0,
    "cable_pf": 0,
    "uneven_rings": 0,
    "flicker_uv": 0,
}
# A carefully built bench. The amounts are estimates, not measurements.
BUILT_BENCH: dict[str, float] = {
    "board_radius_mm": 4,
    "dip_mm": 0.3,  # set by eye, just deep enough to wet the whole face
    "feed_through_pf": 0.05,  # what twisted, screened leads leave unbalanced
    "feed_through_variation": 0.3,  # the cable moves with the carriage
    "common_mode_mv": 2,  # the two halves of the drive match to about 0.1 %
    "cable_pf": 100,  # a metre of coaxial cable
    "uneven_rings": 0.02,  # clean rings
    "flicker_uv": 0.5,  # at 100 Hz, under half of a good input's white noise
}
DEFAULT_BENCH = BUILT_BENCH
LEAST_RIM_MM = 0.5  # of board round a disc that is too wide for the default board


class Truth(ScenarioTable):
    """This table says what is really in the tank, whatever the protocol says."""

    x_offset_mm: Annotated[Number, Field(ge=-200, le=200)] = 0
    y_offset_mm: Annotated[Number, Field(ge=-100, le=100)] = 0
    depth_error_mm: Annotated[Number, Field(ge=-200, le=200)] = 0
    tilt_deg: Annotated[Number, Field(ge=-90, le=90)] = 0
    gains: Annotated[tuple[Gain, ...], ONE_EACH] | None = None
    wiring: Annotated[tuple[Element, ...], ONE_EACH] | None = None
    drive_reversed: Annotated[bool, Field(strict=True)] = False
    noise_uv: Annotated[Number, Field(ge=0, le=1e6)] = 0
    hum_uv: Annotated[Number, Field(ge=0, le=1e7)] = 200
    mains_hz: Literal[50, 60] = 60
    offsets_mv: Annotated[tuple[Offset, ...], ONE_EACH] | None = None
    offset_drift_mv: Annotated[Number, Field(ge=0, le=1000)] = 10
    signal_drift_percent_min: Annotated[Number, Field(ge=-1000, le=1000)] = 0
    depth_drift_mm_min: Annotated[Number, Field(ge=-100, le=100)] = 0
    stray_moment: Annotated[Number, Field(ge=-10, le=10)] = 0
    stray_x_mm: Annotated[Number, Field(ge=-200, le=200)] = 15
    board_asymmetry_percent: Annotated[Number, Field(ge=-50, le=50)] = 0.05
    high_pass_hz: Annotated[Number, Field(ge=0.001, le=10_000)] | None = None
    board_radius_mm: Annotated[Number, Field(ge=0, le=50)] | None = None
    dip_mm: Annotated[Number, Field(ge=-5, le=20)] = DEFAULT_BENCH["dip_mm"]
    feed_through_pf: Annotated[Number, Field(ge=-1000, le=1000)] = DEFAULT_BENCH["feed_through_pf"]
    feed_through_variation: Share = DEFAULT_BENCH["feed_through_variation"]
    common_mode_mv: Annotated[Number, Field(ge=-2500, le=2500)] = DEFAULT_BENCH["common_mode_mv"]
    cable_pf: Annotated[Number, Field(ge=0, le=100_000)] = DEFAULT_BENCH["cable_pf"]
    element_uf_cm2: Annotated[Number, Field(ge=0.01, le=10_000)] = 20
    uneven_rings: Share | Shares = DEFAULT_BENCH["uneven_rings"]
    flicker_uv: Annotated[Number, Field(ge=0, le=1e6)] = DEFAULT_BENCH["flicker_uv"]

    def as_built(self, setup: TankSetup) -> TankSetup:
        """Return the setup with the board that the dipole really has."""
        given = (self.board_radius_mm, setup.board_radius_mm)
        board_mm = next((radius_mm for radius_mm in given if radius_mm is not None), None)
        if board_mm is None:
            default_mm = DEFAULT_BENCH["board_radius_mm"]
            board_mm = default_mm and max(default_mm, setup.radius_mm + LEAST_RIM_MM)
        return replace(setup, board_radius_mm=board_mm if setup.separation_mm else 0)

    def unevenness(self, elements: int) -> tuple[float, ...]:
        """Return each element's share; a single number alternates in sign from ring to ring."""
        shares = self.uneven_rings
        if not isinstance(shares, tuple):
            shares = tuple(shares * (-1) ** ring for ring in range(elements - 1))
        return (0.0, *shares)[-elements:]

    def misfit(self, elements: int, disc_radius_mm: float = 0, channels: int = 0) -> str | None:
        """Say why this does not suit the electrode or the dipole's discs, or return None."""
        if self.board_radius_mm and self.board_radius_mm < disc_radius_mm:
            return (
                f"truth.board_radius_mm is {self.board_radius_mm:g}, "
                f"but the dipole's discs need at least {disc_radius_mm:g}"
            )
        shares = self.uneven_rings
        if isinstance(shares, tuple) and len(shares) not in (elements - 1, elements):
            return f"truth.uneven_rings has {len(shares)} values for {elements - 1} rings"
        channels = channels or elements
        for key, count in (("gains", channels), ("wiring", channels), ("offsets_mv", elements)):
            values, what = getattr(self, key), "elements" if count == elements else "channels"
            if values is not None and len(values) != count:
                return f"truth.{key} has {len(values)} values for {count} {what}"
        if self.wiring is not None and max(self.wiring) >= channels:
            return f"truth.wiring names element {max(self.wiring)}, but the last is {channels - 1}"
        return None
