"""The scenario's DAQ faults and failing calls, each at its time."""

from collections import Counter
from functools import partial
from math import inf
from typing import get_args

from hardware_sim.daq.device import Device
from hardware_sim.daq.options import ChosenCalls
from hardware_sim.daq.status import Status
from hardware_sim.events import EventLog
from hardware_sim.fault import DaqFaultKind, Fault
from hardware_sim.scenario import Scenario
from hardware_sim.timeline import Timeline

POWER_LASTS_S = 0.5  # the outputs hold this long after the cable is pulled
RETRY_S = 0.05


class Faults:
    """This brings on each fault at its time, leaving out those from before a resume."""

    def __init__(
        self, timeline: Timeline, events: EventLog, device: Device, scenario: Scenario
    ) -> None:
        self._hung_until_s = -inf
        self._timeline = timeline
        self._events = events
        self._device = device
        options = scenario.daq
        # Real time has moved on while the bench was built, but only a virtual bench is resumed.
        began_s = 0 if timeline.real_time else timeline.now_s
        self._failures = [each for each in options.failure if each.at_s >= began_s]
        self._delays = [each for each in options.delay if each.at_s >= began_s]
        self._calls_seen: Counter[int] = Counter()  # by the id of a failure or delay
        for fault in scenario.fault:
            lasts_s = 0 if fault.kind == "daq_overflow" else fault.for_s
            if fault.kind in get_args(DaqFaultKind) and fault.at_s + lasts_s >= began_s:
                timeline.call_at(fault.at_s, partial(self._begin, fault))
        for at_s, kind, code in (
            (options.clock_stops_at_s, "ai", None),
            (options.underflow_at_s, "ao", Status.OUTPUT_UNDERFLOW),
        ):
            if at_s is not None and at_s >= began_s:
                timeline.call_at(at_s, partial(self._strike, kind, code))

    def status_for(self, call: str) -> int:
        """Return the status that the scenario wants from this call; 0 for none."""
        codes = [failure.code for failure in self._failures if self._strikes(failure, call)]
        return codes[0] if codes else 0

    def delay_s(self, call: str) -> float:
        """Return how long the scenario holds this call up."""
        slow_s = sum(delay.for_s for delay in self._delays if self._strikes(delay, call))
        return max(self._hung_until_s - self._timeline.now_s, slow_s)

    def _strikes(self, chosen: ChosenCalls, call: str) -> bool:
        if chosen.call not in (call, "any") or self._timeline.now_s < chosen.at_s:
            return False
        self._calls_seen[id(chosen)] += 1
        return 0 < self._calls_seen[id(chosen)] - chosen.after <= chosen.times

    def _begin(self, fault: Fault) -> None:
        self._events.record("fault", kind=fault.kind)
        device, until_s = self._device, fault.at_s + fault.for_s
        match fault.kind:
            case "daq_overflow":
                self._strike("ai", Status.SAMPLES_OVERWRITTEN)
            case "daq_hang":
                self._hung_until_s = max(self._hung_until_s, until_s)
            case "daq_unplug":
                device.unplugged_until_s = max(device.unplugged_until_s, until_s)
                device.abort_all(Status.TASK_ABORTED)
                dead_s = min(fault.at_s + POWER_LASTS_S, until_s)
                self._timeline.call_at(dead_s, device.outputs.zero)
            case "daq_reserved":
                # A reset is the only way for another program to take a device that is in use.
                device.taken_until_s = max(device.taken_until_s, until_s)
                device.reset(Status.RESOURCE_RESERVED)

    def _strike(self, kind: str, code: int | None) -> None:
        """Stop the running task of this kind, or else the next one; silently without a code."""
        tasks = self._device.running(kind)
        if not tasks:
            again = partial(self._strike, kind, code)
            self._timeline.call_at(self._timeline.now_s + RETRY_S, again)
        elif code is None:
            self._device.stop_clock(tasks[0])
        elif code == Status.SAMPLES_OVERWRITTEN:
            tasks[0].error = code  # the host's buffer is at fault, so the device runs on
        else:
            self._device.fail(tasks[0], code)
