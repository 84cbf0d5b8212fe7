"""The `[truth]` table of a scenario file."""

from typing import Annotated, Literal

from pydantic import Field

from hardware_sim.fault import Number, ScenarioTable

Gain = Annotated[Number, Field(ge=-100, le=100)]
Element = Annotated[int, Field(strict=True, ge=0, le=6)]
Offset = Annotated[Number, Field(ge=-20_000, le=20_000)]
ONE_EACH = Field(min_length=2, max_length=7)


class Truth(ScenarioTable):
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

    def misfit(self, elements: int) -> str | None:
        """Why this does not suit an electrode of so many elements; None if it does."""
        for key in ("gains", "wiring", "offsets_mv"):
            values = getattr(self, key)
            if values is not None and len(values) != elements:
                return f"truth.{key} has {len(values)} values for {elements} elements"
        if self.wiring is not None and max(self.wiring) >= elements:
            return f"truth.wiring names element {max(self.wiring)}, but the last is {elements - 1}"
        return None
