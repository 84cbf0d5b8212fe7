"""The whole emulated rig: stage, tank and DAQ on one timeline."""

from contextlib import ExitStack
from pathlib import Path
from typing import Literal

from hardware_sim.daq.bench import EmulatedDaq
from hardware_sim.events import EventLog
from hardware_sim.scenario import Scenario
from hardware_sim.stage.bench import EmulatedStage
from hardware_sim.tank.setup import TankSetup
from hardware_sim.timeline import Timeline


class Bench:
    def __init__(
        self,
        setup: TankSetup,
        scenario: Scenario,
        seed: int,
        timeline: Timeline,
        *,
        stage: Literal["grbl", "zaber"] = "grbl",
        pty: bool = False,
        events_file: Path | None = None,
    ) -> None:
        # A bench built for a resumed run has been mended: earlier faults are over.
        faults = tuple(fault for fault in scenario.fault if fault.at_s >= timeline.now_s)
        scenario = scenario.model_copy(update={"fault": faults})
        self.timeline = timeline
        self.events = EventLog(timeline, events_file)
        with ExitStack() as parts:
            rise_mm = scenario.truth.depth_error_mm
            self.stage = EmulatedStage(
                stage, timeline, self.events, scenario.stage, faults, seed, pty, rise_mm
            )
            parts.callback(self.stage.close)
            self.daq = EmulatedDaq(
                timeline, self.events, self.stage.carriage, setup, scenario, seed
            )
            parts.callback(self.daq.close)
            self._parts = parts.pop_all()

    def close(self) -> None:
        self._parts.close()
