"""An emulated bench in virtual time, held with a rig file that may be wrong about it."""

from contextlib import closing, contextmanager

from hardware_sim.bench import Bench
from hardware_sim.clock import VirtualClock
from hardware_sim.scenario import Scenario
from hardware_sim.timeline import Timeline
from tankctl.bench.emulated_rig import emulated_rig, tank_setup
from tankctl.bench.rigs import HeldRig
from tankctl.host.signals import StopRequest
from tankctl.sequencer.hardware import Hardware
from tankctl.sequencer.watched_clock import WatchedClock


@contextmanager
def virtual_bench(folder, protocol, scenario, stage="grbl", seed=0, edit=lambda rig: rig):
    scenario, timeline, stop = Scenario.model_validate(scenario), Timeline(), StopRequest()
    events = folder / "events.jsonl"
    bench = Bench(tank_setup(protocol), scenario, seed, timeline, stage=stage, events_file=events)
    with closing(bench):
        rig = edit(emulated_rig(protocol, scenario, stage, bench.stage.port, bench.daq.address))
        clock = WatchedClock(VirtualClock(timeline, bench.stage), stop, lambda: None)
        with closing(Hardware(rig, len(protocol.electrode.elements_mm), clock)) as hardware:
            yield HeldRig(hardware, stop, _emulated_hand=bench.stage.set_depth_by_hand)
