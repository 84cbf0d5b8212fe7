"""A scenario file: how the emulated bench departs from its rig file."""

from typing import Annotated

from pydantic import Field

from hardware_sim.daq.options import DaqOptions
from hardware_sim.fault import Fault, ScenarioTable
from hardware_sim.stage.options import StageOptions
from hardware_sim.tank.truth import Truth


class Scenario(ScenarioTable):
    truth: Truth = Truth()
    daq: DaqOptions = DaqOptions()
    stage: StageOptions = StageOptions()
    fault: Annotated[tuple[Fault, ...], Field(max_length=10_000)] = ()
