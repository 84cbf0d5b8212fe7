"""`console --emulate` serves the emulated rig from another process, so that a run can carry on.

That process stays for as long as a console wants it or anything is using the rig.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tankctl.config.loading import load_rig
from tankctl.config.rig import Rig
from tankctl.errors import InputError, TankctlError
from tankctl.host.child import let_child_finish, start_child
from tankctl.host.signals import catch_signals
from tankctl.store.folder import make_folder
from tankctl.store.locks import folder_is_held, hold_folder, hold_rig

BENCH = "emulated-bench"
WANTED = "console"  # a folder in the bench's, which the console holds
IDLE_S = 10.0  # outlasts the start of a run
POLL_S = 0.5


@contextmanager
def emulated_bench(runs: Path, scenario: Path | None) -> Iterator[tuple[Path, bool]]:
    """Yield the rig file, and whether an earlier console's bench was still there to be used."""
    folder = runs / BENCH
    make_folder(folder / WANTED)
    with hold_folder(folder / WANTED):
        is_reused = folder_is_held(folder)
        if not is_reused:
            child = start_child(__name__, str(folder), *([str(scenario)] if scenario else []))
            assert child.stdout is not None
            said = child.stdout.readline().decode(errors="replace").strip()
            let_child_finish(child)
            if said != "ready":
                raise InputError("The emulated rig did not start", said or "Try `tankctl emulate`.")
        yield folder / "rig.toml", is_reused


def _serve(folder: Path, scenario: str | None = None) -> None:
    from tankctl.bench.serving import serve

    with catch_signals() as stop, serve(folder, scenario) as rig_file:
        print("ready", flush=True)
        rig, needed_s = load_rig(rig_file), time.monotonic()
        while stop.signal_number is None and time.monotonic() < needed_s + IDLE_S:
            time.sleep(POLL_S)
            if _is_needed(folder, rig):
                needed_s = time.monotonic()


def _is_needed(folder: Path, rig: Rig) -> bool:
    # A queue lets go of the rig between its runs, but keeps its folder.
    others = (each for each in folder.parent.glob("*/") if each != folder)
    if folder_is_held(folder / WANTED) or any(map(folder_is_held, others)):
        return True
    try:
        with hold_rig(rig):
            return False
    except InputError:
        return True


if __name__ == "__main__":
    try:
        _serve(Path(sys.argv[1]), *sys.argv[2:])
    except TankctlError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
