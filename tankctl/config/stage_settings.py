"""The rig file's `[stage]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, model_validator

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


class ZaberSettings(Table):
    x_device: Annotated[Count, Field(le=99)] = 1
    x_axis: Annotated[Count, Field(le=9)] = 1
    z_device: Annotated[Count, Field(le=99)] = 1
    z_axis: Annotated[Count, Field(le=9)] = 2
    x_microstep_um: Positive
    z_microstep_um: Positive | None = None  # None: the same as X


class StageSettings(Table):
    """These settings describe the stage, in the controller's machine coordinates."""

    driver: Name
    port: Name
    baud: Count = 115200
    x_centre_mm: Number
    x_centre_measured: Switch = False  # so a peak at x = 0 shows that no steps were lost
    z_motor: Switch = True
    z_surface_mm: Number | None = None
    z_down: Literal["positive", "negative"] = "positive"
    min_depth_mm: Positive = 2
    settle_s: Annotated[NonNegative, Field(le=3600)] = 1
    z_homing_watched: Switch = False  # a person has seen Z home, where the firmware cannot show it
    emulated_hand_dir: str | None = None  # set by `tankctl emulate` for a bench with no Z motor
    # For the dry run. A real run takes these from the controller.
    x_travel_mm: tuple[Number, Number] = (-200, 0)
    z_travel_mm: tuple[Number, Number] = (-200, 0)
    max_speed_mm_s: Positive = 50
    z_speed_mm_s: Positive = 25
    acceleration_mm_s2: Positive = 200
    zaber: ZaberSettings | None = None
    options: dict[str, JsonValue] = Field(default_factory=dict)  # for a plug-in driver

    def machine_z_mm(self, depth_mm: float) -> float:
        return (self.z_surface_mm or 0) + self._down * depth_mm

    def depth_mm(self, machine_z_mm: float) -> float:
        return self._down * (machine_z_mm - (self.z_surface_mm or 0))

    @property
    def _down(self) -> int:
        return 1 if self.z_down == "positive" else -1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.z_motor and self.z_surface_mm is None:
            raise KeyProblem(
                "z_surface_mm",
                "it is missing",
                "Give the machine Z at which the dipole would reach the surface, "
                "or set z_motor = false.",
            )
        if self.driver.lower() == "zaber" and self.zaber is None:
            raise KeyProblem(
                "driver",
                "a Zaber stage needs its microstep size",
                "Add a [stage.zaber] table with x_microstep_um from the stage's data sheet.",
            )
        for key in ("x_travel_mm", "z_travel_mm"):
            low, high = getattr(self, key)
            if low >= high:
                raise KeyProblem(key, "the travel is empty", "Give [lowest, highest].")
        return self
