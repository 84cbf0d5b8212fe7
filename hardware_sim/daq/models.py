"""The emulated devices' figures, after NI's specifications."""

from dataclasses import dataclass, replace
from math import floor
from typing import Literal

ModelName = Literal["USB-6343", "USB-6211", "USB-6366", "USB-6001", "USB-6008"]
DEVICE_NAME = "Dev1"


@dataclass(frozen=True)
class Model:
    inputs: int
    input_rate_hz: float  # of all channels together, unless they are simultaneous
    noise_uv: dict[float, float]  # rms, by range in volts, narrowest first
    output_rate_hz: float | None  # None: software-timed only
    timebase_hz: float = 100e6
    bits: int = 16
    over_range: float = 0.05
    terminals: tuple[str, ...] = ("rse", "nrse", "diff")
    pair_stride: int = 8  # a differential input n takes n + this as its other pin
    simultaneous: bool = False
    first_conversion_s: float = 70e-9
    routes_signals: bool = True  # the inputs' trigger and clock can reach the outputs
    outputs: int = 2
    output_range_v: tuple[float, float] = (-10.0, 10.0)
    output_limit_ma: float = 5.0
    output_settling_s: float = 0.3e-6  # a time constant

    def fastest_scan_hz(self, channels: int) -> float:
        return self.input_rate_hz / (1 if self.simultaneous else channels)

    def coerced_hz(self, rate_hz: float) -> float:
        """The timebase over a whole number, rounded up in rate."""
        return self.timebase_hz / max(floor(self.timebase_hz / rate_hz + 1e-6), 1)


_USB_6001 = Model(
    inputs=8,
    input_rate_hz=20e3,
    noise_uv={10.0: 700},
    output_rate_hz=5e3,
    timebase_hz=80e6,
    bits=14,
    over_range=0,
    terminals=("rse", "diff"),
    pair_stride=4,
    routes_signals=False,
    output_settling_s=2e-6,
)

MODELS: dict[ModelName, Model] = {
    "USB-6343": Model(
        inputs=32,
        input_rate_hz=500e3,
        noise_uv={0.2: 9, 1.0: 28, 5.0: 135, 10.0: 270},
        output_rate_hz=840e3,
        outputs=4,
    ),
    "USB-6211": Model(
        inputs=16,
        input_rate_hz=250e3,
        noise_uv={0.2: 12, 1.0: 26, 5.0: 118, 10.0: 229},
        output_rate_hz=250e3,
        timebase_hz=20e6,
        first_conversion_s=250e-9,
        output_limit_ma=2,
        output_settling_s=3e-6,
    ),
    "USB-6366": Model(
        inputs=8,
        input_rate_hz=2e6,
        noise_uv={1.0: 50, 2.0: 70, 5.0: 135, 10.0: 250},
        output_rate_hz=2.5e6,
        terminals=("diff",),
        simultaneous=True,
    ),
    "USB-6001": _USB_6001,
    "USB-6008": replace(
        _USB_6001, input_rate_hz=10e3, bits=12, output_rate_hz=None, output_range_v=(0.0, 5.0)
    ),
}
