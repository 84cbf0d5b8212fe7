"""A worker process does one job for the console, and they exchange JSON lines over its pipes.

The first line in is the order. Any later line shows that a page is still open. Each line out
updates the job's view.
"""

import json
import os
import queue
import sys
import threading
from contextlib import suppress
from typing import Any

from tankctl.console.encoding import to_json
from tankctl.errors import TankctlError
from tankctl.host.child import pipe_from_parent
from tankctl.host.signals import Interrupted, StopRequest, catch_signals, interrupt
from tankctl.runs.remote import Question

# A page reports several times a second, or once from a hidden tab. This leaves 2 s of the
# promised 5 to turn the drive off in.
PAGE_LOST_S = 3.0
PAGE_LOST = "It was stopped because no page of the console was open."
Message = dict[str, Any]


class Link:
    """This is the worker's end. Threads do its reading and writing, so the rig never waits."""

    def __init__(self, stop: StopRequest) -> None:
        self._stop = stop
        self._pipe = pipe_from_parent()
        self.order: Message = json.loads(self._pipe.readline())
        self._commands: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        for target in (self._read, self._sort):
            threading.Thread(target=target, daemon=True).start()

    def show(self, **view: object) -> None:
        self._outbox.put(view)

    def take_commands(self) -> list[Message]:
        """Return the newest order for the drive and the newest move, so that none pile up."""
        newest = {}
        while not self._commands.empty():
            command = self._commands.get()
            newest["drive" in command] = command
        return [newest[is_drive] for is_drive in (True, False) if is_drive in newest]

    def ask(self, question: Question) -> bool:
        self.show(question=question)
        while True:
            self._stop.raise_if_set()
            with suppress(queue.Empty):
                reply = self._answers.get(timeout=0.1)
                if reply["answer"] == question.id:
                    self.show(question=None)
                    return reply["yes"] is True

    def close(self) -> None:
        self.show(finished=True)
        self._outbox.put(None)
        self._writer.join(2)

    def _read(self) -> None:
        with suppress(OSError, ValueError):
            for line in self._pipe:
                self._inbox.put(json.loads(line))

    def _sort(self) -> None:
        timeout_s = None if self.order["kind"] in ("run", "compare") else PAGE_LOST_S
        try:
            while "stop" not in (message := self._inbox.get(timeout=timeout_s)):
                if message:
                    (self._answers if "answer" in message else self._commands).put(message)
        except queue.Empty:
            self.show(note=PAGE_LOST)
        interrupt(self._stop, threading.main_thread())

    def _write(self) -> None:
        for view in iter(self._outbox.get, None):
            with suppress(OSError):  # the console has gone
                sys.stdout.buffer.write(to_json(view) + b"\n")
                sys.stdout.flush()


def main() -> None:
    with catch_signals() as stop:
        link = Link(stop)
        try:
            from tankctl.console.tasks import TASKS  # slow, so only once Stop can be heard

            stop.raise_if_set()
            TASKS[link.order["kind"]](link)
        except Interrupted:
            link.show(stopped=True)
        except TankctlError as error:
            link.show(error=str(error))
        except Exception as error:
            link.show(error=f"{error!r}. This is a bug in tankctl. Please report it.")
        link.close()
        os._exit(0)  # the reader may be blocked in a read, which a normal exit would wait on


if __name__ == "__main__":
    main()
