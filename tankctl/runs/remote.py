"""Another process can stop a run and answer its questions, through files in the run's folder.

No process id is used, as it may have been reused. The folder's lock says whether a run is alive.
"""

import json
import secrets
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from tankctl.host.polling import polling
from tankctl.host.signals import Interrupted, StopRequest, interrupt
from tankctl.store.files import write_atomically

STOP, QUESTION, ANSWER = ".stop", ".question.json", ".answer.json"
POLL_S = 0.05
# A request to stop is repeated for this long, so that it reaches a run that is just starting.
REPEAT_STOP_S = 1.5


@dataclass(frozen=True)
class Question:
    text: str
    yes: str = "Yes"  # the labels of the two answers
    no: str = "No"
    id: str = field(default_factory=lambda: secrets.token_hex(8))


@contextmanager
def obey_stop_requests(folder: Path, stop: StopRequest) -> Iterator[None]:
    """Let `request_stop` stop this thread's work. Hold the folder, and catch signals, first."""
    worker = threading.current_thread()

    def obey() -> bool:
        with suppress(OSError):
            if (folder / STOP).exists():
                interrupt(stop, worker)
                return True
        return False

    _remove(folder, STOP, QUESTION, ANSWER)  # a kill may have left them
    try:
        with polling(obey, POLL_S, "stop requests"):
            yield
    finally:
        _remove(folder, STOP)


def request_stop(held_folders: Callable[[], Iterable[Path]]) -> dict[Path, OSError]:
    """Ask the runs in those folders to stop, and return the ones that could not be asked."""
    asked, failed = set[Path](), {}
    deadline_s = time.monotonic() + REPEAT_STOP_S
    while time.monotonic() < deadline_s:
        for folder in held_folders():
            try:
                (folder / STOP).touch()
                asked.add(folder)
            except OSError as error:
                failed[folder] = error
        time.sleep(POLL_S)
    # The last request stays until the run removes it, in case the run is slow to look.
    return {folder: error for folder, error in failed.items() if folder not in asked}


def ask(folder: Path, question: Question) -> bool:
    """Put a question in a folder that this process holds, and wait for its answer."""
    _remove(folder, STOP)  # a queue's folder may hold an old one; a new one is repeated
    try:
        write_atomically(folder / QUESTION, json.dumps(asdict(question)).encode(), durable=False)
        while not (folder / STOP).exists():  # between a queue's runs, nothing else looks for it
            with suppress(OSError, ValueError, KeyError, TypeError):
                return json.loads((folder / ANSWER).read_bytes())[question.id] is True
            time.sleep(POLL_S)
        raise Interrupted(signal.SIGINT)
    finally:
        _remove(folder, QUESTION, ANSWER)


def open_question(folder: Path) -> Question | None:
    """Return the question that waits in a folder. It counts only while the folder is held."""
    try:
        return Question(**json.loads((folder / QUESTION).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def answer(folder: Path, question_id: str, yes: bool) -> None:
    write_atomically(folder / ANSWER, json.dumps({question_id: yes}).encode(), durable=False)


def _remove(folder: Path, *names: str) -> None:
    for name in names:
        with suppress(OSError):
            (folder / name).unlink()
