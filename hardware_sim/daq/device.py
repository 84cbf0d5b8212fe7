"""The device at work: reservations, clocks, and the samples that pass through it."""

from math import floor, inf

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.daq.inputs import Inputs
from hardware_sim.daq.options import DaqOptions
from hardware_sim.daq.outputs import Outputs
from hardware_sim.daq.status import Refusal, Status
from hardware_sim.daq.task import Task
from hardware_sim.timeline import Timeline

TRANSFER_S = 1e-3  # from a scan's end until it can be read


class Device:
    """The device runs its tasks. Use it only while the timeline is held still."""

    def __init__(
        self, timeline: Timeline, options: DaqOptions, inputs: Inputs, outputs: Outputs
    ) -> None:
        self.model = options.device
        self.outputs = outputs
        self.tasks: dict[str, Task] = {}
        self.unplugged_until_s = -inf
        self.taken_until_s = -inf  # by another program
        self._timeline = timeline
        self._options = options
        self._inputs = inputs

    @property
    def plugged_in(self) -> bool:
        return self._timeline.now_s >= self.unplugged_until_s

    def running(self, kind: str) -> list[Task]:
        """List the hardware-timed tasks of one kind that have started and have not failed."""
        timed = [task for task in self.tasks.values() if task.asked_rate_hz is not None]
        return [task for task in timed if task.kind == kind and task.running and not task.error]

    def claim(self, task: Task) -> None:
        """Refuse unless the task is sound and its resources are free."""
        if not self.plugged_in:
            raise Refusal(Status.DEVICE_NOT_ACCESSIBLE)
        task.verify()
        others = [other for other in self.tasks.values() if other is not task]
        if self._timeline.now_s < self.taken_until_s or any(
            other.holds_resources and other.resources & task.resources for other in others
        ):
            raise Refusal(Status.RESOURCE_RESERVED)

    def start(self, task: Task) -> None:
        if task.running:
            raise Refusal(Status.TASK_IS_RUNNING)
        self.claim(task)
        timed = task.asked_rate_hz is not None
        if timed and task.kind == "ao" and task.written_v is None:
            raise Refusal(Status.OUTPUT_BUFFER_EMPTY)
        task.running, task.samples_read = True, 0
        task.clocked_from_s, task.clocked_until_s = None, inf
        if timed and not task.trigger_source:
            self._trigger(task)

    def stop(self, task: Task) -> None:
        self.stop_clock(task)
        task.running, task.error = False, None

    def clear(self, task: Task) -> None:
        self.stop(task)
        del self.tasks[task.name]

    def fail(self, task: Task, code: int) -> None:
        self.stop_clock(task)
        task.error, task.reserved = code, False

    def abort_all(self, code: int) -> None:
        for task in self.tasks.values():
            task.reserved = False
            if task.running:
                self.fail(task, task.error or code)

    def reset(self, code: int = Status.TASK_ABORTED) -> None:
        self.outputs.zero()
        self.abort_all(code)

    def stop_clock(self, task: Task) -> None:
        if task.clocked_from_s is None or task.clocked_until_s < inf:
            return
        task.clocked_until_s = self._timeline.now_s
        if task.kind == "ao":
            self.outputs.hold()
            return
        for output in self.running("ao"):
            if output.clock_source:
                self.stop_clock(output)

    def write(self, task: Task, levels_v: Floats, auto_start: bool) -> None:
        self.claim(task)
        self.check(task)
        for channel, row_v in zip(task.channels, levels_v, strict=True):
            if not np.all((channel.low_v <= row_v) & (row_v <= channel.high_v)):
                raise Refusal(Status.OUTPUT_OUT_OF_RANGE, channel.name)
        if task.asked_rate_hz is None:
            if not (auto_start or task.running):
                raise Refusal(Status.WRITE_ON_A_STOPPED_TASK)
            self.outputs.play([channel.number for channel in task.channels], levels_v[:, -1:])
            return
        if task.running:
            raise Refusal(Status.TASK_IS_RUNNING, "Rewriting a running buffer is not emulated.")
        if levels_v.shape[1] < 2:
            raise Refusal(Status.OUTPUT_BUFFER_TOO_SMALL)
        task.written_v = levels_v
        if auto_start:
            self.start(task)

    def check(self, task: Task) -> None:
        """Refuse with the error that stopped the task, if one has."""
        if task.kind == "ai" and task.running and self.available(task) > task.buffer:
            task.error = task.error or Status.SAMPLES_OVERWRITTEN
        if task.error:
            raise Refusal(task.error)

    def clocked(self, task: Task) -> int:
        """Count the samples of each channel that have passed between the task and the host."""
        if task.clocked_from_s is None:
            return 0
        until_s = min(self._timeline.now_s - TRANSFER_S, task.clocked_until_s)
        count = max(floor((until_s - task.clocked_from_s) / self._tick_s(task) + 1e-6), 0)
        return min(count, task.samples) if task.finite else count

    def available(self, task: Task) -> int:
        return self.clocked(task) - task.samples_read

    def wait_s(self, task: Task, count: int) -> float:
        """Return how long it is until so many samples can be read."""
        if task.asked_rate_hz is None or task.error or self.available(task) >= count:
            return 0
        if task.clocked_from_s is None or task.clocked_until_s < inf:
            return inf
        ready_s = task.clocked_from_s + (task.samples_read + count) * self._tick_s(task)
        return ready_s + TRANSFER_S - self._timeline.now_s

    def read(self, task: Task, count: int) -> Floats:
        """Take up to `count` samples of each channel."""
        self.check(task)
        tick_s = self._tick_s(task)
        if task.asked_rate_hz is None:
            self.claim(task)
            ticks_s = self._timeline.now_s - TRANSFER_S - tick_s * np.arange(count)[::-1]
        else:
            indices = task.samples_read + np.arange(min(count, self.available(task)))
            ticks_s = (task.clocked_from_s or 0) + tick_s * indices
            task.samples_read += len(indices)
        if not len(ticks_s):
            return np.zeros((len(task.channels), 0))
        return self._inputs.convert(task.slots, ticks_s, tick_s)

    def _tick_s(self, task: Task) -> float:
        fast_ppm = self._options.clock_error_ppm
        if task.kind == "ao":
            fast_ppm += self._options.output_clock_error_ppm
        return 1 / (task.rate_hz * (1 + fast_ppm * 1e-6))

    def _trigger(self, task: Task) -> None:
        if not task.clock_source:
            self._start_clock(task, self._tick_s(task))
        if task.kind == "ao":
            return
        # Only an output that is already armed sees the inputs' start.
        for output in self.running("ao"):
            sources = (output.trigger_source + output.clock_source).lower()
            if sources and "pfi" not in sources and output.clocked_from_s is None:
                self._start_clock(output, self._tick_s(task if output.clock_source else output))

    def _start_clock(self, task: Task, tick_s: float) -> None:
        began_s = task.clocked_from_s = self._timeline.now_s
        if task.written_v is not None:
            self.outputs.play([channel.number for channel in task.channels], task.written_v, tick_s)

        def finish() -> None:
            if task.clocked_from_s == began_s:
                self.stop_clock(task)

        if task.finite:
            # An output stops on its last sample; an input once it has converted it.
            ticks = task.samples - (0.5 if task.kind == "ao" else 0)
            self._timeline.call_at(began_s + ticks * tick_s, finish)
