"""The guardian waits for the controller to die or fall silent, then makes the rig safe."""

import json
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

from tankctl.config.rig import Rig
from tankctl.devices.clock import SystemClock
from tankctl.devices.daq import Daq
from tankctl.devices.ni.discovery import load_driver
from tankctl.devices.ni.driver import NiDaq
from tankctl.devices.stage import Stage
from tankctl.devices.stages import make_stage
from tankctl.errors import StorageFault, resume_command
from tankctl.host import terminal
from tankctl.host.child import pipe_from_parent
from tankctl.host.notify import notify
from tankctl.sequencer.guardian import PAUSE, READY, RELEASE, TAKE_OVER
from tankctl.sequencer.hardware import Safety, failure_of
from tankctl.store.history import read_history
from tankctl.store.journal import Journal
from tankctl.store.locks import hold_as_guardian

SILENCE_S = 7.0  # leaves 3 s of the promised 10 to act in
KEEP_TRYING_S = 30.0
LEFT_IN_DOUBT = "could not confirm that the drive is off"


def main() -> None:
    # A shutdown signals every process; ours is to outlast the controller's own clean-up.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    pipe = pipe_from_parent()
    orders = json.loads(pipe.readline())
    rig = Rig.model_validate(orders["rig"])
    devices: list[Stage | Daq] = [
        NiDaq(rig.daq, len(rig.daq.elements), SystemClock()),
        make_stage(rig.stage, SystemClock()),
    ]
    load_driver(rig.daq.server)
    with hold_as_guardian(rig):
        try:
            os.write(sys.stdout.fileno(), READY)
        except OSError:
            if not orders["rig_in_use"]:
                return  # it died before touching the rig, which may be another run's by now
        cause = _watch(pipe, orders["controller"])
        if cause is None:
            return
        with ThreadPoolExecutor() as both:  # a dead link to one must not delay the other
            problems = both.map(_insist, devices)
            taking_over = f"tankctl: The controller {cause}. Its guardian is making the rig safe."
            terminal.say(taking_over, orders["console"])
            if cause == LEFT_IN_DOUBT:
                terminal.let_go_of_pipe()
            safety = Safety(*problems)
        message = f"The controller {cause}, and its guardian took over. {safety}"
        if orders["folder"]:
            _record(Path(orders["folder"]), message, safety)
    resume = f" To carry on: {resume_command(Path(orders['folder']))}" if orders["folder"] else ""
    terminal.say(f"tankctl's guardian: {safety}{resume}", orders["console"])
    notify(orders["notify"], f"tankctl: {rig.name} stopped", message, failure=True)


def _watch(pipe: BinaryIO, controller: int) -> str | None:
    """Wait, and return what became of the controller, or None if it released us."""
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, messages.put), daemon=True).start()
    message = None
    while message != RELEASE:
        try:
            message = messages.get(timeout=None if message == PAUSE else SILENCE_S)
        except queue.Empty:
            # It holds the port and the outputs, and might wake up and use them.
            with suppress(OSError):
                os.kill(controller, getattr(signal, "SIGKILL", signal.SIGTERM))
            with suppress(queue.Empty):
                messages.get(timeout=0.5)
            return f"hung for {SILENCE_S:g} s and was ended"
        if not message:
            return "was killed"
        if message == TAKE_OVER:
            return LEFT_IN_DOUBT
    return None


def _listen(pipe: BinaryIO, deliver: Callable[[bytes], None]) -> None:
    while message := pipe.read(1):
        deliver(message)
    deliver(b"")


def _insist(device: Stage | Daq) -> str | None:
    """Stop a device, trying again while the dead controller's port and tasks come free."""
    deadline_s = time.monotonic() + KEEP_TRYING_S
    while True:
        with closing(device):
            problem = failure_of(device.stop)
        if problem is None or time.monotonic() > deadline_s:
            return problem
        time.sleep(0.1)


def _record(folder: Path, message: str, safety: Safety) -> None:
    with suppress(OSError, StorageFault):
        rig_time_s = read_history(folder).rig_time_s
        Journal(folder, lambda: rig_time_s).write(
            "guardian", durable=True, message=message, drive=safety.drive
        )


if __name__ == "__main__":
    main()
    os._exit(0)  # the listener may still be blocked in a read, which a normal exit would wait on
