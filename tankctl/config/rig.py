"""The rig file: one bench."""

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
    """Positions are the controller's machine coordinates."""

    driver: Name
    port: Name
    baud: Count = 115200
    x_centre_mm: Number
    z_motor: Switch = True
    z_surface_mm: Number | None = None
    z_down: Literal["positive", "negative"] = "positive"
    min_depth_mm: Positive = 2
    settle_s: Annotated[NonNegative, Field(le=3600)] = 1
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


class DaqSettings(Table):
    """Channels are named without the device: "ai0"."""

    device: Name = "Dev1"
    server: Name | None = None  # host:port of an NI gRPC Device Server; None: the local driver
    rate_hz: Positive = 10_000
    terminal: Literal["rse", "nrse", "diff"] = "rse"
    range_v: Positive = 0.2
    amplifier_gain: Positive = 1
    elements: Annotated[tuple[Name, ...], Field(min_length=2)] = ("ai0", "ai1", "ai2")
    outputs: tuple[Name, Name] = ("ao0", "ao1")
    shunt: Name | None = None
    shunt_ohm: Positive | None = None
    shunt_range_v: Positive = 1
    drive: Name | None = None  # an input wired to the first output
    sync: Name | None = None
    ground: Name | None = None  # a grounded input, scanned last against ghosting
    series_ohm: NonNegative = 0  # resistors in the dipole's loop, the shunt included
    output_limit_ma: Positive = 5
    mains_hz: Literal[50, 60] | None = None

    @property
    def extra_inputs(self) -> dict[str, str]:
        """The wired inputs other than elements, by role, in the order of scanning."""
        roles = {"shunt": self.shunt, "drive": self.drive, "sync": self.sync, "ground": self.ground}
        return {role: channel for role, channel in roles.items() if channel is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shunt is not None and self.shunt_ohm is None:
            raise KeyProblem("shunt", "its resistance is not given", "Add shunt_ohm.")
        used = [("elements", channel) for channel in self.elements]
        used += [*self.extra_inputs.items(), *(("outputs", name) for name in self.outputs)]
        seen = set()
        for key, channel in used:
            if channel.lower() in seen:
                raise KeyProblem(key, f"{channel} is used twice", "Give each its own channel.")
            seen.add(channel.lower())
        return self


class Tank(Table):
    """The water's extent. The dipole is under its middle, and X runs along its length."""

    length_mm: Positive = 500
    width_mm: Positive = 260
    water_depth_mm: Positive = 250


class Recovery(Table):
    retry_for_s: NonNegative = 600


class Notify(Table):
    urls: tuple[str, ...] = Field(default=(), repr=False)


class Rig(Table):
    name: Name = "rig"
    emulated: Switch = False  # set by `tankctl emulate`, so that its runs are marked
    stage: StageSettings
    daq: DaqSettings = DaqSettings()
    tank: Tank = Tank()
    recovery: Recovery = Recovery()
    # Never serialised: the URLs hold passwords and tokens.
    notify: Notify = Field(default=Notify(), exclude=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stage.driver.lower() == "zaber" and self.daq.sync is not None:
            raise KeyProblem("daq.sync", "a Zaber stage has no sync line", "Leave it out.")
        return self
