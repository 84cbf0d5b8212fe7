"""What comes out of the whole chain, against what the emulator knows it put in."""

from contextlib import closing

import numpy as np

from hardware_sim.bench import Bench
from hardware_sim.clock import VirtualClock
from hardware_sim.scenario import Scenario
from hardware_sim.timeline import Timeline
from tankctl.analysis.profiles.direction_lag import direction_lag_mm
from tankctl.analysis.results import analyze
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.position import locate
from tankctl.bench.emulated_rig import emulated_rig, tank_setup
from tankctl.config.feasibility import make_plan
from tankctl.host.signals import StopRequest
from tankctl.records.slot import Slot
from tankctl.sequencer.hardware import Hardware
from tankctl.sequencer.traverse import record_traverse
from tankctl.sequencer.watched_clock import WatchedClock


def sweep(protocol, scenario, seed):
    """The bench, and one depth's recordings with the true x of each of their samples."""
    scenario, timeline = Scenario.model_validate(scenario), Timeline()
    with closing(Bench(tank_setup(protocol), scenario, seed, timeline)) as bench:
        rig = emulated_rig(protocol, scenario, "grbl", bench.stage.port, bench.daq.address)
        clock = WatchedClock(VirtualClock(timeline, bench.stage), StopRequest(), lambda: None)
        with closing(Hardware(rig, 3, clock)) as hardware:
            hardware.connect_daq()
            plan = make_plan(protocol, rig, hardware.connect_stage().limits)
            hardware.home()
            hardware.go_to(plan.ends_mm[0], protocol.scan.depths_mm[0])
            acquisition = hardware.acquire(protocol.drive)
            began_s = [event for event in bench.events.recent if event.get("state") == "ac"][-1][
                "t"
            ]
            taken = []
            for repeat in range(1, protocol.scan.repeats + 1):
                slot = Slot(protocol.scan.depths_mm[0], repeat)
                to_mm = plan.route_mm(1 if repeat % 2 else -1)[1]
                recording = record_traverse(hardware, acquisition, plan, slot, to_mm)
                first = hardware.daq.read().first_sample - recording.volts.shape[1]
                times_s = (
                    began_s + (first + np.arange(recording.volts.shape[1])) / recording.rate_hz
                )
                taken.append((recording, bench.stage.carriage.electrode_x_mm(times_s)))
        return bench, rig, taken


def position_error_mm(protocol, scenario, seed):
    _, _, taken = sweep(protocol, scenario, seed)
    lag_mm = direction_lag_mm([[demodulate(each, protocol) for each, _ in taken]], protocol)
    worst_mm = 0.0
    for recording, true_mm in taken:
        track = locate(recording)
        x_mm = track.x_mm(np.arange(true_mm.size) / recording.rate_hz) - track.direction * lag_mm
        in_scan = np.abs(true_mm) <= protocol.scan.stop_mm
        worst_mm = max(worst_mm, float(np.abs(x_mm - true_mm)[in_scan].max()))
    return worst_mm


def errors_over_their_se(protocol, seed):
    # One direction alone cannot show backlash, and a standard error does not claim to cover it.
    scenario = {"stage": {"backlash_mm": 0}} if protocol.scan.repeats == 1 else {}
    # Bare poles give a signal weak enough for noise, and not a micrometre of position, to rule.
    bench, rig, taken = sweep(protocol, scenario | {"truth": {"board_radius_mm": 0}}, seed)
    analysis = analyze([demodulate(each, protocol) for each, _ in taken], protocol, rig.tank)
    average = analysis.depths[0].average
    true_v = sum(
        weight * bench.daq.true_potentials(average.x_mm + offset_mm, average.depth_mm, 100, 5)
        for offset_mm, weight in zip(average.window.offsets_mm, average.window.weights, strict=True)
    )
    return (average.volts - true_v) / average.se
