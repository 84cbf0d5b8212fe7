"""The `[daq]` table of a scenario file, and the rig file that describes that bench."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hardware_sim.daq.models import DEVICE_NAME, MODELS, ModelName
from hardware_sim.fault import Number, ScenarioTable, Seconds, Switch

Whole = Annotated[int, Field(strict=True)]
Volts = Annotated[Number, Field(ge=-10, le=10)]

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


class Failure(ScenarioTable):
    """One `[[daq.failure]]`: a call that answers with a DAQmx status of the user's choice."""

    call: FailingCall
    code: Annotated[Whole, Field(gt=-(2**31), lt=2**31)]
    at_s: Seconds = 0
    after: Annotated[Whole, Field(ge=0)] = 0  # such calls that still succeed
    times: Annotated[Whole, Field(ge=1)] = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.code == 0 or (self.code > 0 and self.call != "ReadAnalogF64"):
            raise ValueError("code must be negative, or a positive warning on ReadAnalogF64")
        return self


class DaqOptions(ScenarioTable):
    model: ModelName = "USB-6343"
    rate_hz: Annotated[Number, Field(ge=100, le=2e6)] = 10_000
    range_v: Annotated[Number, Field(ge=0.01, le=10)] = 0.2
    amplifier_gain: Annotated[Number, Field(ge=0.01, le=10_000)] = 1
    sync_line: Switch = True
    shunt: Switch = True
    index_flag: Switch = False
    index_x_mm: Number = 3  # the flag's middle, from the tank's
    index_width_mm: Annotated[Number, Field(gt=0)] = 4
    index_inverted: Switch = False  # low within the flag
    index_dead: Switch = False  # it never sees the flag
    drive_channel: Switch | None = None  # None: only where the device needs one
    initial_output_v: tuple[Volts, Volts] = (0, 0)
    clock_error_ppm: Annotated[Number, Field(ge=-200, le=200)] = 20
    output_clock_error_ppm: Annotated[Number, Field(ge=-1000, le=1000)] = 0
    ghosting_ppm: Annotated[Number, Field(ge=0, le=100_000)] = 15
    on_client_death: Literal["keep", "hold", "regenerate"] = "keep"
    clock_stops_at_s: Seconds | None = None
    underflow_at_s: Seconds | None = None
    failure: Annotated[tuple[Failure, ...], Field(max_length=1000)] = ()

    @property
    def series_ohm(self) -> float:
        return WORST_EDGE_V / (MODELS[self.model].output_limit_ma * 1e-3)

    def extra_inputs(self, elements: int) -> dict[str, int]:
        """The number of the input that each signal after the elements is wired to."""
        needs_drive = not MODELS[self.model].routes_signals
        drive = needs_drive if self.drive_channel is None else self.drive_channel
        wired = {
            "shunt": self.shunt,
            "drive": drive,
            "sync": self.sync_line,
            "index": self.index_flag,
        }
        roles = [role for role, present in wired.items() if present]
        return {role: elements + index for index, role in enumerate(roles)}


def rig_table(server: str, options: DaqOptions, elements: int) -> dict[str, object]:
    model = MODELS[options.model]
    extras = options.extra_inputs(elements)
    fastest_hz = model.fastest_scan_hz(elements + len(extras))
    return {
        "device": DEVICE_NAME,
        "server": server,
        "rate_hz": min(options.rate_hz, fastest_hz // 200 * 200),
        "terminal": model.terminals[0],
        "range_v": options.range_v,
        "amplifier_gain": options.amplifier_gain,
        "elements": [f"ai{number}" for number in range(elements)],
        "outputs": ["ao0", "ao1"],
        **{role: f"ai{number}" for role, number in extras.items()},
        **({"shunt_ohm": SHUNT_OHM} if options.shunt else {}),
        "series_ohm": options.series_ohm,
        "output_limit_ma": model.output_limit_ma,
    }
