"""Setting the depth of a served bench that has no Z motor, through a file in its folder."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tankctl.errors import NeedsPerson
from tankctl.host.polling import polling
from tankctl.store.files import write_atomically

DEPTH_FILE = "depth_mm.txt"
POLL_S = 0.05
TIMEOUT_S = 5.0  # less than the silence after which the guardian acts


def request_depth(folder: Path, depth_mm: float) -> None:
    """Ask the bench that is served from a folder for a depth, and wait until it is set."""
    request, deadline_s = folder / DEPTH_FILE, time.monotonic() + TIMEOUT_S
    write_atomically(request, f"{depth_mm}\n".encode(), durable=False)
    while request.exists():
        if time.monotonic() > deadline_s:
            request.unlink(missing_ok=True)
            raise NeedsPerson(
                f"No emulated bench in {folder} set the depth of {depth_mm:g} mm",
                "Start `tankctl emulate` there, or remove emulated_hand_dir from the rig file.",
            )
        time.sleep(POLL_S)


@contextmanager
def serve_depth_requests(folder: Path, set_depth: Callable[[float], None]) -> Iterator[None]:
    """Set each depth that is written to the file, then delete it. Anything else is left there."""
    request = folder / DEPTH_FILE

    def obey() -> None:
        with suppress(OSError, ValueError):
            if math.isfinite(depth_mm := float(request.read_bytes())):
                set_depth(depth_mm)
                request.unlink()

    request.unlink(missing_ok=True)
    with polling(obey, POLL_S, "emulated hand"):
        yield
