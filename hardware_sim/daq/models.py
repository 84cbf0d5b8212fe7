"""The emulated devices' figures, after NI's specifications."""

from dataclasses import dataclass, replace
from math import floor
from typing import Literal

from hardware_sim.daq.status import Status

ModelName = Literal["USB-6343", "USB-6211", "USB-6366", "USB-6001", "USB-6008", "cDAQ-9174"]
# What the outputs can take from the inputs: start trigger and sample clock, or less.
Routes = Literal["clock", "trigger", "none"]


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
    routes: Routes = "clock"
    route_refusal_code: int = Status.ROUTE_NOT_SUPPORTED
    sets_conversion_clock: bool = True
    outputs: int = 2
    output_range_v: tuple[float, float] = (-10.0, 10.0)
    output_limit_ma: float = 5.0
    output_settling_s: float = 0.3e-6  # a time constant
    # A CompactDAQ is three devices: a chassis that owns the clocks, and a module each way.
    clock_device: str = "Dev1"
    input_device: str = "Dev1"
    output_device: str = "Dev1"
    modules: tuple[str, str] | None = None  # the products with the inputs and the outputs

    @property
    def devices(self) -> list[str]:
        return list(dict.fromkeys((self.clock_device, self.input_device, self.output_device)))

    @property
    def start_trigger(self) -> str:
        return f"/{self.clock_device}/ai/StartTrigger"

    @property
    def sample_clock(self) -> str:
        return f"/{self.clock_device}/ai/SampleClock"

    @property
    def routed_terminals(self) -> list[str]:
        both = [self.start_trigger, self.sample_clock]
        return {"clock": both, "trigger": both[:1], "none": []}[self.routes]

    def fastest_scan_hz(self, channels: int) -> float:
        return self.input_rate_hz / (1 if self.simultaneous else channels)

    def coerced_hz(self, rate_hz: float) -> float:
        """Return the next rate up that is the timebase divided by a whole number."""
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
    routes="none",
    sets_conversion_clock=False,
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
        routes="trigger",  # its manual does not list ai/SampleClock as a source for the outputs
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
        sets_conversion_clock=False,
    ),
    "cDAQ-9174": Model(
        inputs=32,
        input_rate_hz=250e3,
        noise_uv={0.2: 10, 1.0: 26, 5.0: 116, 10.0: 240},
        output_rate_hz=100e3,
        timebase_hz=80e6,
        outputs=4,
        output_limit_ma=1,
        output_settling_s=2e-6,
        clock_device="cDAQ1",
        input_device="cDAQ1Mod1",
        output_device="cDAQ1Mod2",
        modules=("NI 9205", "NI 9263"),
    ),
    "USB-6001": _USB_6001,
    "USB-6008": replace(
        _USB_6001, input_rate_hz=10e3, bits=12, output_rate_hz=None, output_range_v=(0.0, 5.0)
    ),
}
