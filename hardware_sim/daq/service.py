"""The calls of NI's gRPC Device Server: each takes a request and gives its reply's fields."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

import grpc
import numpy as np

from hardware_sim.daq import properties
from hardware_sim.daq.device import Device
from hardware_sim.daq.options import DaqOptions
from hardware_sim.daq.status import Refusal, Status, describe
from hardware_sim.daq.task import Task

Reply = dict[str, Any]
Handler = Callable[["Call"], Reply | None]

MUST_BE_NEW, MUST_EXIST = 1, 2
START, STOP, VERIFY, COMMIT, RESERVE, UNRESERVE, ABORT = range(7)
BY_SCAN = 1  # the other layout is channel after channel


@dataclass(frozen=True)
class Call:
    name: str
    request: Any
    client: str


class SessionRefusal(Exception):
    """The server itself objects, with a gRPC code but no DAQmx status."""

    def __init__(self, code: grpc.StatusCode, problem: str) -> None:
        super().__init__(problem)
        self.code = code


class Service:
    def __init__(self, device: Device, options: DaqOptions) -> None:
        self._device = device
        self._options = options
        self._unnamed = itertools.count()
        self._handlers: dict[str, Handler] = {
            "CreateTask": self._create_task,
            "CreateAIVoltageChan": self._add_inputs,
            "CreateAOVoltageChan": self._add_outputs,
            "CfgSampClkTiming": self._set_clock,
            "CfgDigEdgeStartTrig": self._set_trigger,
            "TaskControl": self._control,
            "StartTask": lambda call: device.start(self._task(call)),
            "StopTask": lambda call: device.stop(self._task(call)),
            "ClearTask": lambda call: device.clear(self._task(call)),
            "IsTaskDone": self._is_done,
            "WriteAnalogF64": self._write,
            "ReadAnalogF64": self._read,
            "ResetDevice": self._reset,
            "SelfTestDevice": self._self_test,
            "GetErrorString": lambda call: {"error_string": describe(call.request.error_code)},
        }
        self._properties: dict[str, Callable[[Call], properties.Properties]] = {
            "GetSystemInfo": lambda call: properties.of_system(device),
            "GetDevice": self._describe_device,
            "GetTask": lambda call: properties.of_task(self._task(call)),
            "GetChan": lambda call: properties.of_channel(self._task(call), call.request.channel),
            "GetTiming": lambda call: properties.of_timing(self._task(call)),
            "GetTrig": lambda call: properties.of_trigger(self._task(call)),
            "GetRead": lambda call: properties.of_reading(device, self._task(call)),
            "GetWrite": lambda call: properties.of_writing(device, self._task(call)),
            "GetBuffer": lambda call: properties.of_buffer(self._task(call)),
        }

    def handler(self, name: str) -> Handler | None:
        family, is_property, _ = name.partition("Attribute")
        if is_property and family in self._properties:
            return self._get_property
        if is_property and family.startswith("Set") and f"G{family[1:]}" in self._properties:
            return self._set_property
        return self._handlers.get(name)

    def answer(self, call: Call, injected: int) -> Reply:
        """Carry the call out, or fail it with the scenario's status if that is not 0."""
        if injected and call.name == "ReadAnalogF64":
            return self._spoil_read(call, injected)
        handler = self.handler(call.name)
        assert handler is not None
        if injected and call.name not in ("StopTask", "ClearTask"):
            raise Refusal(injected)
        reply = handler(call)
        if injected:
            # The driver lets go of a task even when the device fails on the way.
            raise Refusal(injected)
        return reply or {}

    def begin_read(self, call: Call) -> float:
        """Start the task if a read would, and say how long that read has to wait."""
        task, request = self._task(call), call.request
        if task.kind != "ai":
            raise Refusal(Status.READ_WITHOUT_INPUTS)
        if task.asked_rate_hz is not None and not task.running:
            if not task.auto_start:
                raise Refusal(Status.READ_ON_A_STOPPED_TASK)
            self._device.start(task)
        if task.finite and task.samples_read + request.num_samps_per_chan > task.samples:
            raise Refusal(Status.READ_PAST_THE_LAST_SAMPLE)
        timeout_s = inf if request.timeout < 0 else float(request.timeout)
        return min(self._device.wait_s(task, request.num_samps_per_chan), timeout_s)

    def _task(self, call: Call) -> Task:
        if call.request.task.name not in self._device.tasks:
            raise Refusal(Status.NO_SUCH_TASK)
        return self._device.tasks[call.request.task.name]

    def _idle_task(self, call: Call) -> Task:
        task = self._task(call)
        if task.running:
            raise Refusal(Status.TASK_IS_RUNNING)
        return task

    def _find(self, device_name: str) -> str:
        for name in self._device.model.devices:
            if name.lower() == device_name.lower() and self._device.plugged_in:
                return name
        raise Refusal(Status.NO_SUCH_DEVICE, device_name)

    def _self_test(self, call: Call) -> None:
        self._find(call.request.device_name)

    def _describe_device(self, call: Call) -> properties.Properties:
        return properties.of_device(self._options, self._find(call.request.device_name))

    def _get_property(self, call: Call) -> Reply:
        family, _, kind = call.name.partition("Attribute")
        value = self._properties[family](call).get(call.request.attribute_raw)
        if value is None:
            raise Refusal(
                Status.PROPERTY_NOT_SUPPORTED, f"Attribute: {call.request.attribute_raw:#x}"
            )
        return {"value_raw" if kind.startswith("Int32") else "value": value}

    def _set_property(self, call: Call) -> None:
        request = call.request
        value = request.value_raw if call.name.endswith("AttributeInt32") else request.value
        properties.change(self._idle_task(call), request.attribute_raw, value)

    def _create_task(self, call: Call) -> Reply:
        name = call.request.session_name or f"_unnamedTask<{next(self._unnamed):X}>"
        is_new = name not in self._device.tasks
        if call.request.initialization_behavior == MUST_BE_NEW and not is_new:
            raise SessionRefusal(grpc.StatusCode.ALREADY_EXISTS, f"Session {name} exists.")
        if call.request.initialization_behavior == MUST_EXIST and is_new:
            raise SessionRefusal(grpc.StatusCode.FAILED_PRECONDITION, f"No session {name}.")
        if is_new:
            self._device.tasks[name] = Task(name, self._device.model, call.client)
        return {"task": {"name": name}, "new_session_initialized": is_new}

    def _add_inputs(self, call: Call) -> None:
        self._find(self._device.model.input_device)
        request = call.request
        self._idle_task(call).add_inputs(
            request.physical_channel,
            request.name_to_assign_to_channel,
            request.min_val,
            request.max_val,
            request.terminal_config_raw,
        )

    def _add_outputs(self, call: Call) -> None:
        self._find(self._device.model.output_device)
        request = call.request
        self._idle_task(call).add_outputs(
            request.physical_channel,
            request.name_to_assign_to_channel,
            request.min_val,
            request.max_val,
        )

    def _set_clock(self, call: Call) -> None:
        task, request = self._idle_task(call), call.request
        task.asked_rate_hz = request.rate
        task.clock_source = "" if request.source == "OnboardClock" else request.source
        task.finite = request.sample_mode_raw == properties.FINITE
        task.samples = request.samps_per_chan

    def _set_trigger(self, call: Call) -> None:
        self._idle_task(call).trigger_source = call.request.trigger_source

    def _control(self, call: Call) -> None:
        task, action = self._task(call), call.request.action_raw
        if action == START:
            self._device.start(task)
        elif action == VERIFY:
            task.verify()
        elif action in (COMMIT, RESERVE):
            self._device.claim(task)
            task.reserved = True
        else:
            self._device.stop(task)
            task.reserved = task.reserved and action == STOP

    def _is_done(self, call: Call) -> Reply:
        task = self._task(call)
        self._device.check(task)
        finished = task.finite and task.clocked_until_s < inf
        return {"is_task_done": finished or not task.running}

    def _reset(self, call: Call) -> None:
        model, name = self._device.model, self._find(call.request.device_name)
        if name in (model.clock_device, model.output_device):
            self._device.reset()
        else:  # the inputs' module alone
            for task in self._device.running("ai"):
                self._device.fail(task, Status.TASK_ABORTED)

    def _write(self, call: Call) -> Reply:
        task, request = self._task(call), call.request
        if task.kind != "ao":
            raise Refusal(Status.WRITE_WITHOUT_OUTPUTS)
        shape = (len(task.channels), request.num_samps_per_chan)
        if shape[1] < 1 or len(request.write_array) != shape[0] * shape[1]:
            raise Refusal(Status.WRONG_NUMBER_OF_CHANNELS)
        levels_v = np.array(request.write_array, dtype=float)
        by_scan = request.data_layout_raw == BY_SCAN
        levels_v = levels_v.reshape(shape[::-1]).T if by_scan else levels_v.reshape(shape)
        self._device.write(task, levels_v, request.auto_start)
        return {"samps_per_chan_written": shape[1]}

    def _read(self, call: Call, share: float = 1) -> Reply:
        task, request = self._task(call), call.request
        count = request.num_samps_per_chan
        count = self._device.available(task) if count < 0 else count
        if count * len(task.channels) > request.array_size_in_samps:
            raise Refusal(Status.READ_ARRAY_TOO_SMALL)
        volts = self._device.read(task, int(count * share))
        return {
            "status": Status.READ_TIMED_OUT if volts.shape[1] < count else 0,
            "samps_per_chan_read": volts.shape[1],
            "read_array": volts.T if request.fill_mode_raw == BY_SCAN else volts,
        }

    def _spoil_read(self, call: Call, status: int) -> Reply:
        if status > 0:
            return self._read(call) | {"status": status}
        if status == Status.READ_TIMED_OUT:
            return self._read(call, share=0.5)
        self._device.fail(self._task(call), status)
        raise Refusal(status)
