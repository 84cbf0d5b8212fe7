"""A scenario file: how the emulated bench departs from its rig file."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from hardware_sim.daq.options import DaqOptions
from hardware_sim.fault import Fault, ScenarioTable
from hardware_sim.stage.options import StageOptions
from hardware_sim.tank.truth import BARE_BENCH, Truth


class Scenario(ScenarioTable):
    """A scenario holds the tables of one scenario file."""

    truth: Truth = Truth()
    daq: DaqOptions = DaqOptions()
    stage: StageOptions = StageOptions()
    fault: Annotated[tuple[Fault, ...], Field(max_length=10_000)] = ()


def on_bare_bench(stored: Mapping[str, Any]) -> Scenario:
    """Return the scenario of a run that was stored when the default bench was two bare poles."""
    return Scenario.model_validate({**stored, "truth": {**BARE_BENCH, **stored.get("truth", {})}})
