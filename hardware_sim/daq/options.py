"""The `[daq]` table of a scenario file, and the rig file that describes that bench."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hardware_sim.daq.models import MODELS, Model, ModelName, Routes
from hardware_sim.daq.status import Status
from hardware_sim.fault import Number, ScenarioTable, Seconds, Switch

Whole = Annotated[int, Field(strict=True)]
ErrorCode = Annotated[Whole, Field(gt=-(2**31), lt=0)]
Volts = Annotated[Number, Field(ge=-10, le=10)]

Gain = Annotated[Number, Field(ge=0.01, le=10_000)]
Corner = Annotated[Number, Field(ge=0.001, le=1e6)]

# A preamplifier blocks DC, or it would multiply the elements' offsets past any input's range.
USUAL_BAND_HZ = (0.3, 3000.0)
SHUNT_OHM = 100.0
# The default drive puts 5 V across the loop, and an edge against charged interfaces twice that.
WORST_EDGE_V = 10.0

FailingCall = Literal[
    "any",
    "CreateTask",
    "CreateAIVoltageChan",
    "CreateAOVoltageChan",
    "CfgSampClkTiming",
    "CfgDigEdgeStartTrig",
    "TaskControl",
    "WriteAnalogF64",
    "StartTask",
    "ReadAnalogF64",
    "StopTask",
    "ClearTask",
    "ResetDevice",
    "GetDeviceAttributeString",
]


class ChosenCalls(ScenarioTable):
    """These keys choose the calls that a failure or a delay strikes."""

    call: FailingCall
    at_s: Seconds = 0
    after: Annotated[Whole, Field(ge=0)] = 0  # such calls that still succeed
    times: Annotated[Whole, Field(ge=1)] = 1


class Delay(ChosenCalls):
    """One `[[daq.delay]]` makes a call slow."""

    for_s: Seconds


class Failure(ChosenCalls):
    """One `[[daq.failure]]` makes a call answer with a DAQmx status of the user's choice."""

    code: Annotated[Whole, Field(gt=-(2**31), lt=2**31)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.code == 0 or (self.code > 0 and self.call != "ReadAnalogF64"):
            raise ValueError("code must be negative, or a positive warning on ReadAnalogF64")
        return self


class DaqOptions(ScenarioTable):
    model: ModelName = "USB-6343"
    routes: Routes | None = None  # None: as the model does
    route_refusal_code: ErrorCode = Status.ROUTE_NOT_SUPPORTED.value
    simulated: Switch = False  # one of NI MAX's simulated devices, which is wired to nothing
    ipv6_only: Switch = False  # the server listens on [::1], as NI's does
    rate_hz: Annotated[Number, Field(ge=100, le=2e6)] = 10_000
    range_v: Annotated[Number, Field(ge=0.01, le=10)] = 0.2
    front_end: Literal["elements", "differences", "tripolar"] = "elements"
    amplifier_gain: Gain | Annotated[tuple[Gain, ...], Field(min_length=1, max_length=7)] = 1
    amplifier_band_hz: tuple[Corner, Corner] | None = None  # None: flat, or a preamplifier's usual
    sync_line: Switch = True
    shunt: Switch = True
    index_flag: Switch = False
    index_x_mm: Number = 3  # the flag's middle, from the tank's
    index_width_mm: Annotated[Number, Field(gt=0)] = 4
    index_inverted: Switch = False  # low within the flag
    index_dead: Switch = False  # it never sees the flag
    ground: Switch = False  # a spare input is wired to AI GND
    drive_channel: Switch | None = None  # None: only where the device needs one
    initial_output_v: tuple[Volts, Volts] = (0, 0)
    clock_error_ppm: Annotated[Number, Field(ge=-200, le=200)] = 20
    output_clock_error_ppm: Annotated[Number, Field(ge=-1000, le=1000)] = 0
    ghosting_ppm: Annotated[Number, Field(ge=0, le=100_000)] = 15
    on_client_death: Literal["keep", "hold", "regenerate"] = "keep"
    clock_stops_at_s: Seconds | None = None
    underflow_at_s: Seconds | None = None
    failure: Annotated[tuple[Failure, ...], Field(max_length=1000)] = ()
    delay: Annotated[tuple[Delay, ...], Field(max_length=1000)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ipv6_only and self.on_client_death != "keep":
            raise ValueError('ipv6_only needs on_client_death = "keep"')
        return self

    @property
    def device(self) -> Model:
        """Return the DAQ's model, with this scenario's changes."""
        model = MODELS[self.model]
        return replace(
            model, routes=self.routes or model.routes, route_refusal_code=self.route_refusal_code
        )

    @property
    def series_ohm(self) -> float:
        return WORST_EDGE_V / (MODELS[self.model].output_limit_ma * 1e-3)

    @property
    def band_hz(self) -> tuple[float, float] | None:
        return self.amplifier_band_hz or (None if self.front_end == "elements" else USUAL_BAND_HZ)

    def gain_of(self, channel: int) -> float:
        gain = self.amplifier_gain
        return gain[channel] if isinstance(gain, tuple) else gain

    def sums(self, elements: int) -> list[dict[int, int]]:
        """Return what the front end adds up for each channel, as weights by element."""
        if self.front_end == "tripolar":
            return [{0: -15, 1: 16, 2: -1}]
        if self.front_end == "differences":
            return [{ring: 1, 0: -1} for ring in range(1, elements)]
        return [{element: 1} for element in range(elements)]

    def extra_inputs(self, elements: int) -> dict[str, int]:
        """Return the number of the input that each signal after the elements is wired to."""
        needs_drive = self.device.routes == "none"
        drive = needs_drive if self.drive_channel is None else self.drive_channel
        wired = {
            "shunt": self.shunt,
            "drive": drive,
            "sync": self.sync_line,
            "index": self.index_flag,
            "ground": self.ground,
        }
        roles = [role for role, present in wired.items() if present]
        return {role: len(self.sums(elements)) + index for index, role in enumerate(roles)}


def rig_table(server: str, options: DaqOptions, elements: int) -> dict[str, object]:
    model = MODELS[options.model]
    extras, channels = options.extra_inputs(elements), len(options.sums(elements))
    fastest_hz = model.fastest_scan_hz(channels + len(extras))
    module = f"{model.output_device}/" if model.modules else ""
    return {
        "device": model.input_device,
        "server": server,
        "rate_hz": min(options.rate_hz, fastest_hz // 200 * 200),
        "terminal": model.terminals[0],
        "range_v": options.range_v,
        "front_end": options.front_end,
        "amplifier_gain": options.amplifier_gain,
        **({"amplifier_band_hz": options.band_hz} if options.band_hz else {}),
        "elements": [f"ai{number}" for number in range(channels)],
        "outputs": [f"{module}ao0", f"{module}ao1"],
        **{role: f"ai{number}" for role, number in extras.items()},
        **({"shunt_ohm": SHUNT_OHM} if options.shunt else {}),
        "series_ohm": options.series_ohm,
        "output_limit_ma": model.output_limit_ma,
    }
