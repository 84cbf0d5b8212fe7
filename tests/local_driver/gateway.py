"""The gateway passes the calls of nidaqmx.c on to an emulated DAQ's gRPC server."""

import json
import socketserver
import struct
import threading
from contextlib import contextmanager, suppress

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2, nidaqmx_pb2_grpc

METHODS = nidaqmx_pb2.DESCRIPTOR.services_by_name["NiDAQmx"].methods_by_name
C_TYPES = {"Bool": "I", "UInt32": "I", "Int32": "i", "UInt64": "Q", "Double": "d"}
NOT_ANSWERING = -88705


@contextmanager
def gateway(server):
    """Yield the loopback port at which the C library reaches this emulator."""
    with (
        grpc.insecure_channel(server, [("grpc.enable_http_proxy", 0)]) as channel,
        socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Process) as listener,
    ):
        listener.emulator = nidaqmx_pb2_grpc.NiDAQmxStub(channel)
        threading.Thread(target=listener.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield listener.server_address[1]
        finally:
            listener.shutdown()


class _Process(socketserver.StreamRequestHandler):
    """One process's connection. As with NI's driver, its tasks end when it dies."""

    disable_nagle_algorithm = True

    def handle(self):
        self.tasks = set()
        with suppress(OSError):
            while (line := self.rfile.readline()).endswith(b"\n"):
                name, _, request = line.decode().partition(" ")
                status, count, data = self.answer(name, json.loads(request))
                self.wfile.write(struct.pack("iII", status, len(data), count) + data)
        for task in list(self.tasks):
            self.answer("ClearTask", {"task": {"name": task}})

    def answer(self, name, request):
        kind = _property_type(name, request["attribute_raw"]) if "Attribute" in name else ""
        if name.startswith("Set") and kind == "Int32":
            request["value_raw"] = request.pop("value")
        if name == "ClearTask":
            self.tasks.discard(request["task"]["name"])
        try:
            message = getattr(nidaqmx_pb2, f"{name}{kind}Request")(**request)
            reply = getattr(self.server.emulator, name + kind)(message)
        except grpc.RpcError as error:
            status = dict(error.trailing_metadata() or ()).get("ni-error", NOT_ANSWERING)
            return int(status), 0, error.details().encode()
        if name == "CreateTask":
            self.tasks.add(reply.task.name)
        return reply.status, *_result(name, kind, reply)


def _property_type(name, attribute):
    """C has one function for a family of properties, and gRPC has one for each type."""
    return next(
        kind
        for kind in (*C_TYPES, "String", "DoubleArray")
        if (method := METHODS.get(name + kind))
        and attribute in method.input_type.fields_by_name["attribute"].enum_type.values_by_number
    )


def _result(name, kind, reply):
    """Return the count and the bytes that nidaqmx.c expects."""
    match name, kind:
        case "CreateTask", _:
            return 0, reply.task.name.encode()
        case "GetErrorString", _:
            return 0, reply.error_string.encode()
        case "IsTaskDone", _:
            return 0, struct.pack("I", reply.is_task_done)
        case "ReadAnalogF64", _:
            return reply.samps_per_chan_read, np.array(reply.read_array).tobytes()
        case _ if not name.startswith("Get"):
            return 0, b""
        case _, "String":
            return len(reply.value.encode()) + 1, reply.value.encode() + b"\0"
        case _, "DoubleArray":
            return len(reply.value), np.array(reply.value).tobytes()
    return 0, struct.pack(C_TYPES[kind], reply.value_raw if kind == "Int32" else reply.value)
