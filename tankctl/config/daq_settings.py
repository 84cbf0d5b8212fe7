"""The rig file's `[daq]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tankctl.config.schema import (
    KeyProblem,
    Name,
    NonNegative,
    Positive,
    Table,
)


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
    index: Name | None = None  # an optical flag on the carriage
    sync: Name | None = None
    ground: Name | None = None  # a grounded input, scanned last against ghosting
    series_ohm: NonNegative = 0  # resistors in the dipole's loop, the shunt included
    output_limit_ma: Positive = 5
    mains_hz: Literal[50, 60] | None = None

    @property
    def extra_inputs(self) -> dict[str, str]:
        """The wired inputs other than elements, by role, in the order of scanning."""
        # The last one ghosts into the disc, so those that are steady during a traverse come last.
        roles = ("shunt", "drive", "index", "sync", "ground")
        return {role: getattr(self, role) for role in roles if getattr(self, role) is not None}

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
