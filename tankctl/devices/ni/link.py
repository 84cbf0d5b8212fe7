"""The way to the NI driver, local or over gRPC, and the tasks opened through it."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

import grpc
import nidaqmx
from nidaqmx import errors
from nidaqmx.system import System

from tankctl.devices.ni.failures import explain, one_line
from tankctl.devices.ni.server_channel import ServerChannel
from tankctl.errors import InputError
from tankctl.host.slow_calls import may_be_slow


class Link:
    """A link opens tasks by name, so that a server's leftovers can be found.

    Use it inside `session`. While `drive_is_off`, its calls are allowed to be slow.
    """

    def __init__(
        self,
        server: str | None,
        drive_is_off: Callable[[], bool] = lambda: True,
        is_virtual: bool = False,
    ) -> None:
        self.warnings: list[str] = []
        self._server = server
        self._channel: ServerChannel | None = None
        self._drive_is_off = drive_is_off
        self._is_virtual = is_virtual
        self._tasks: dict[str, nidaqmx.Task] = {}
        self._ended: set[str] = set()  # known to be gone; opening a task only to end it is slow

    @contextmanager
    def session(self, doing: str) -> Iterator[None]:
        """Collect the driver's warnings, and raise its errors as tankctl's."""
        try:
            with self._collecting_warnings(), may_be_slow(self._drive_is_off):
                yield
        except errors.Error as error:
            if isinstance(error, errors.RpcError):
                self.close()
            raise explain(error, doing, self._server) from error
        finally:
            if self._channel is not None and self._channel.missed_a_deadline:
                self.close()

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def system(self) -> System:
        return System.remote(self._options("")) if self._server else System.local()

    def opened_task(self, name: str) -> nidaqmx.Task | None:
        return self._tasks.get(name)

    def open_task(self, name: str) -> nidaqmx.Task:
        """Make a task or, on a server, attach to one of that name if there is one."""
        self._ended.discard(name)
        if self._server:
            self._tasks[name] = nidaqmx.Task(name, grpc_options=self._options(name))
        else:
            self._tasks[name] = nidaqmx.Task()
        return self._tasks[name]

    def clear_task(self, name: str) -> None:
        """End the task, whether this process made it or a dead one left it on the server."""
        if self._server and name not in self._tasks and name not in self._ended:
            self.open_task(name)
        if name in self._tasks:
            try:
                self._tasks.pop(name).close()
                self._ended.add(name)
            except errors.DaqError as error:
                # The task is gone all the same, and the next step shows whether the device is.
                self.warn(f"While ending a task: {one_line(error)}")

    def close(self) -> None:
        """Let go of the driver, leaving a server's tasks: an ended drive would hold DC."""
        tasks, self._tasks = self._tasks, {}
        self._ended.clear()
        if self._channel is not None:
            self._channel.close()
            self._channel = None
            return
        for task in tasks.values():
            with suppress(errors.Error), self._collecting_warnings():
                task.close()

    def _options(self, session_name: str) -> nidaqmx.GrpcSessionOptions:
        if self._channel is None:
            address = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", self._server or "")
            if not address or not 0 < int(address[2]) < 65536:
                raise InputError(
                    f"daq.server is {self._server!r}, which is not an address",
                    'Give host:port, such as "localhost:31763", or leave it out.',
                )
            self._channel = ServerChannel(address[0], self._drive_is_off, self._is_virtual)
        return nidaqmx.GrpcSessionOptions(cast(grpc.Channel, self._channel), session_name)

    @contextmanager
    def _collecting_warnings(self) -> Iterator[None]:
        with warnings.catch_warnings():
            warnings.simplefilter("always", errors.DaqWarning)
            show_other = warnings.showwarning

            def show(message: Warning | str, *details: Any, **more: Any) -> None:
                if isinstance(message, errors.DaqWarning):
                    self.warn(one_line(message))
                else:
                    show_other(message, *details, **more)

            warnings.showwarning = show
            yield
