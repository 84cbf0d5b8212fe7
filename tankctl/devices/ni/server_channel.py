"""The gRPC channel that nidaqmx is given. It adds deadlines, and saves what nidaqmx repeats."""

from collections.abc import Callable
from functools import partial
from typing import Any

import grpc

DEADLINE_S = 3.0  # for a call to a server while our drive is on
SLOW_DEADLINE_S = 15.0  # and while it is off, since the first calls may take seconds
# In virtual time the emulator applies the deadline, so that a busy computer cannot miss it.
VIRTUAL_DEADLINE_KEY = "virtual-deadline-s"
VERSION_METHOD = "/GetSystemInfoAttributeUInt32"
CHANNEL_OPTIONS = (
    ("grpc.enable_http_proxy", 0),
    # Otherwise a new channel inherits the reconnection back-off of the last.
    ("grpc.use_local_subchannel_pool", 1),
)


class ServerChannel:
    """Each call gets the deadline that nidaqmx omits; after a miss, all fail at once."""

    def __init__(self, server: str, drive_is_off: Callable[[], bool], is_virtual: bool) -> None:
        self.missed_a_deadline = False
        self._plain = grpc.insecure_channel(f"dns:///{server}", CHANNEL_OPTIONS)
        self._drive_is_off = drive_is_off
        self._is_virtual = is_virtual
        # For every task, nidaqmx asks anew for all 400 methods, and for the driver's version.
        self._methods: dict[str, Callable[..., Any]] = {}
        self._version: dict[int, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def unary_unary(self, method: str, **coding: Any) -> Callable[..., Any]:
        if method not in self._methods:
            call = self._ask_version if method.endswith(VERSION_METHOD) else self._call
            self._methods[method] = partial(call, self._plain.unary_unary(method, **coding))
        return self._methods[method]

    def _call(self, method: Callable[..., Any], request: Any, metadata: Any = None) -> Any:
        limit_s: float | None = SLOW_DEADLINE_S if self._drive_is_off() else DEADLINE_S
        if self.missed_a_deadline:
            limit_s = -1
        elif self._is_virtual:
            metadata, limit_s = (*(metadata or ()), (VIRTUAL_DEADLINE_KEY, str(limit_s))), None
        try:
            return method(request, timeout=limit_s, metadata=metadata)
        except grpc.RpcError as error:
            self.missed_a_deadline |= error.code() == grpc.StatusCode.DEADLINE_EXCEEDED
            raise

    def _ask_version(self, method: Callable[..., Any], request: Any, metadata: Any = None) -> Any:
        if request.attribute_raw not in self._version:
            self._version[request.attribute_raw] = self._call(method, request, metadata)
        return self._version[request.attribute_raw]
