"""One `[[fault]]` of a scenario file, and what all of its tables share."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Number = Annotated[float, Field(strict=True)]
Switch = Annotated[bool, Field(strict=True)]
Seconds = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0)]
StageFaultKind = Literal[
    "serial_unplug", "serial_garble", "stage_reset", "limit_hit", "stall", "z_stall"
]
PersonFaultKind = Literal["hold_button", "door", "emergency_stop"]  # pressed or open for for_s
DaqFaultKind = Literal[
    "daq_overflow",
    "daq_unplug",
    "daq_reserved",
    "daq_hang",
    "noise_burst",
    "clipping",
    "drive_open",
]


class ScenarioTable(BaseModel):
    """This is one table of a scenario file, in which unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Fault(ScenarioTable):
    kind: Literal[StageFaultKind, PersonFaultKind, DaqFaultKind]
    at_s: Seconds
    for_s: Seconds = 1.0  # ignored by the kinds that are over at once
