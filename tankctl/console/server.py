"""The console listens on loopback and, if asked, on one more address for watchers."""

import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import uvicorn

from tankctl.console.access import Gate
from tankctl.console.jobs import Jobs
from tankctl.console.routes import build_app
from tankctl.console.runs_folder import RunsFolder
from tankctl.errors import InputError


@contextmanager
def serve(rig_file: Path, runs: Path, port: int, watch_on: str | None) -> Iterator[list[str]]:
    """Serve the console, and yield its address and then the watchers', each with its own token."""
    folder, doors = RunsFolder(runs), [(["127.0.0.1", "localhost"], port, True)]
    if watch_on is not None:
        doors.append(([watch_on], port + 1 if port else 0, False))
    with ExitStack() as stack:
        jobs, addresses = stack.enter_context(closing(Jobs(rig_file))), []
        for names, number, may_control in doors:
            listener = stack.enter_context(_listen(names[0], number))
            app = build_app(rig_file, folder, jobs, may_control=may_control)
            gate = Gate(app, names, listener.getsockname()[1])
            stack.enter_context(_serving(gate, listener))
            addresses.append(gate.address)
        yield addresses


def _listen(name: str, port: int) -> socket.socket:
    try:
        address = socket.gethostbyname(name)
        if address == "0.0.0.0":
            raise InputError(
                f"{name!r} is not an address that another machine can open",
                "Give --watch-on this computer's own name or IPv4 address.",
            )
        return socket.create_server((address, port))
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"The console cannot listen on {name}, port {port}: {error}",
            "Choose another --port, and give --watch-on only this computer's own address.",
        ) from error


@contextmanager
def _serving(gate: Gate, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        gate,
        ws="none",  # the page polls, so there is no socket to guard
        lifespan="off",
        log_level="error",  # an access log would hold the token
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()
