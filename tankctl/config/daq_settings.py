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
from tankctl.physics.front_end import Kind, pass_band_gain


class DaqSettings(Table):
    """A channel is named "ai0" on `device`, or in full, "cDAQ1Mod2/ao0", on another."""

    device: Name = "Dev1"
    server: Name | None = None  # host:port of an NI gRPC Device Server; None: the local driver
    rate_hz: Positive = 10_000
    terminal: Literal["rse", "nrse", "diff"] = "rse"
    range_v: Positive = 0.2
    front_end: Kind = "elements"
    amplifier_gain: Positive | tuple[Positive, ...] = 1  # for all channels, or for each
    amplifier_band_hz: tuple[NonNegative, Positive] | None = None  # its −3 dB corners
    elements: Annotated[tuple[Name, ...], Field(min_length=1)] = ("ai0", "ai1", "ai2")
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
        """Return the wired inputs other than elements, by role, in the order of scanning."""
        # The last one ghosts into the disc, so those that are steady during a traverse come last.
        roles = ("shunt", "drive", "index", "sync", "ground")
        return {role: getattr(self, role) for role in roles if getattr(self, role) is not None}

    @property
    def input_device(self) -> str:
        return self._device_of(self.elements[0])

    @property
    def output_device(self) -> str:
        return self._device_of(self.outputs[0])

    @property
    def is_one_device(self) -> bool:
        return self.input_device.lower() == self.output_device.lower()

    def gains_at(self, frequency_hz: float | None) -> tuple[float, ...]:
        """Return the amplifier's gain for each of `elements`, at this frequency or in mid band."""
        share = pass_band_gain(self.amplifier_band_hz, frequency_hz) if frequency_hz else 1.0
        gain = self.amplifier_gain
        gains = gain if isinstance(gain, tuple) else (gain,) * len(self.elements)
        return tuple(share * each for each in gains)

    def physical(self, channel: str) -> str:
        """Return a channel's full name, as the driver knows it."""
        return channel if "/" in channel else f"{self.device}/{channel}"

    def _device_of(self, channel: str) -> str:
        return self.physical(channel).rpartition("/")[0]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shunt is not None and self.shunt_ohm is None:
            raise KeyProblem("shunt", "its resistance is not given", "Add shunt_ohm.")
        if len(self.gains_at(None)) != len(self.elements):
            raise KeyProblem(
                "amplifier_gain",
                f"it has {len(self.gains_at(None))} values for {len(self.elements)} inputs",
                "Give one number for all, or one for each input in elements.",
            )
        if self.amplifier_band_hz and self.amplifier_band_hz[0] >= self.amplifier_band_hz[1]:
            raise KeyProblem("amplifier_band_hz", "the band is empty", "Give [lowest, highest].")
        used = [("elements", channel) for channel in self.elements]
        used += [*self.extra_inputs.items(), *(("outputs", name) for name in self.outputs)]
        seen = set()
        for key, channel in used:
            device = self.output_device if key == "outputs" else self.input_device
            if self._device_of(channel).lower() != device.lower():
                remedy = "Put all the inputs on one device or module, and both outputs on one."
                raise KeyProblem(key, f"{self.physical(channel)} is not on {device}", remedy)
            if self.physical(channel).lower() in seen:
                raise KeyProblem(key, f"{channel} is used twice", "Give each its own channel.")
            seen.add(self.physical(channel).lower())
        return self
