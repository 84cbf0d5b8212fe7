"""The loopback gRPC server that the real nidaqmx package calls."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2

from hardware_sim.daq.faults import Faults
from hardware_sim.daq.service import Call, Reply, Service, SessionRefusal
from hardware_sim.daq.status import Refusal
from hardware_sim.timeline import Timeline

SERVICE = nidaqmx_pb2.DESCRIPTOR.services_by_name["NiDAQmx"]
CALL_S = 0.5e-3  # what a call costs in virtual time
POLL_S = 0.02
LONGEST_VIRTUAL_WAIT_S = 3600
VIRTUAL_DEADLINE_KEY = "virtual-deadline-s"  # metadata: how long the client waits in virtual time
PACKED_FIELD = 2  # protobuf's wire type


class Server:
    def __init__(self, timeline: Timeline, service: Service, faults: Faults, host: str) -> None:
        self._timeline = timeline
        self._service = service
        self._faults = faults
        handlers: dict[str, Any] = {
            method.name: grpc.unary_unary_rpc_method_handler(
                partial(self._serve, method.name, getattr(nidaqmx_pb2, method.output_type.name)),
                request_deserializer=getattr(nidaqmx_pb2, method.input_type.name).FromString,
            )
            for method in SERVICE.methods
            if service.handler(method.name)
        }
        # In virtual time no call waits, and each further thread would keep memory of its own.
        threads = 8 if timeline.real_time else 1
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix="emulated-daq")
        self._server = grpc.server(
            self._threads,
            [grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)],
            options=[("grpc.so_reuseport", 0)],
        )
        self.port = self._server.add_insecure_port(f"{host}:0")
        self._server.start()

    def close(self) -> None:
        self._server.stop(grace=None).wait()
        self._threads.shutdown()

    def _serve(
        self, name: str, reply_type: Any, request: Any, context: grpc.ServicerContext
    ) -> bytes:
        call = Call(name, request, context.peer())
        if not self._timeline.real_time:
            self._timeline.sleep(CALL_S)
        try:
            with self._timeline.present():
                delay_s = self._faults.delay_s(name)
            self._wait(delay_s, context)
            if name == "ReadAnalogF64":
                with self._timeline.present():
                    wait_s = self._service.begin_read(call)
                self._wait(wait_s, context)
            with self._timeline.present():
                reply = self._service.answer(call, self._faults.status_for(name))
        except Refusal as refusal:
            counted = {"ReadAnalogF64": "read", "WriteAnalogF64": "written"}.get(name)
            count = ((f"ni-samps-per-chan-{counted}", "0"),) if counted else ()
            context.set_trailing_metadata((("ni-error", str(refusal.code)), *count))
            context.abort(grpc.StatusCode.UNKNOWN, str(refusal))
        except SessionRefusal as refusal:
            context.abort(refusal.code, str(refusal))
        return _encode(reply_type, reply)

    def _wait(self, duration_s: float, context: grpc.ServicerContext) -> None:
        """Let the time pass, and drop the call if the client gives up first."""
        if duration_s <= 0:
            return
        if self._timeline.real_time:
            with self._timeline.present() as now_s:
                until_s = now_s + duration_s
            while duration_s > 0 and context.is_active():
                self._timeline.sleep(min(duration_s, POLL_S))
                with self._timeline.present() as now_s:
                    duration_s = until_s - now_s
            gave_up = not context.is_active()
        else:
            stated = dict(context.invocation_metadata()).get(VIRTUAL_DEADLINE_KEY)
            patience_s = float(stated or LONGEST_VIRTUAL_WAIT_S)
            self._timeline.sleep(min(duration_s, patience_s))
            gave_up = duration_s > patience_s
        if gave_up:
            context.abort(grpc.StatusCode.DEADLINE_EXCEEDED, "Deadline Exceeded")


def _encode(reply_type: Any, reply: Reply) -> bytes:
    """Serialise a reply, appending samples as packed doubles: protobuf would copy each."""
    samples = reply.pop("read_array", None)
    message: bytes = reply_type(**reply).SerializeToString()
    if samples is None:
        return message
    packed = np.ascontiguousarray(samples, dtype="<f8")
    tag = reply_type.DESCRIPTOR.fields_by_name["read_array"].number << 3 | PACKED_FIELD
    return b"".join((message, _varint(tag), _varint(packed.nbytes), packed.data))


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
