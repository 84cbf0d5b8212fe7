"""Locks that the operating system drops when their process dies."""

import hashlib
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from tankctl.config.rig import Rig
from tankctl.errors import InputError

FOLDER_LOCK = ".lock"
# Long enough to outlast the glance of `status`.
GLANCE_S = 0.5
GUARDIAN_WAIT_S = 90.0
# Two looks at a lock in the same instant would each take the other for its holder.
_LOOKING = threading.Lock()


@contextmanager
def hold_folder(folder: Path) -> Iterator[None]:
    with _hold(folder / FOLDER_LOCK, str(folder), GLANCE_S):
        yield


def folder_is_held(folder: Path) -> bool:
    return _is_held(folder / FOLDER_LOCK)


def rig_is_held(rig: Rig) -> bool:
    return _is_held(stage_file(rig, "controller"))


def stage_file(rig: Rig, purpose: str) -> Path:
    """Return a path on which all processes that use this stage agree."""
    port = Path(rig.stage.port)
    return _device_file(port.resolve() if port.is_absolute() else rig.stage.port, purpose)


def _is_held(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        with _LOOKING, FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False  # a read-only copy


@contextmanager
def hold_rig(rig: Rig) -> Iterator[None]:
    """Lock a rig's devices, once the guardian of any earlier controller has finished."""
    with ExitStack() as held:
        for what, path in _device_locks(rig, "controller").items():
            held.enter_context(_hold(path, what, GLANCE_S))
        with hold_as_guardian(rig):
            pass
        yield


@contextmanager
def hold_as_guardian(rig: Rig) -> Iterator[None]:
    with ExitStack() as held:
        for what, path in _device_locks(rig, "guardian").items():
            held.enter_context(_hold(path, what, GUARDIAN_WAIT_S))
        yield


def _device_locks(rig: Rig, holder: str) -> dict[str, Path]:
    """Name the locks by device, so that a copy of a rig file is still the same rig."""
    daq, locks = rig.daq, {f"The stage on {rig.stage.port}": stage_file(rig, holder)}
    for name in (daq.input_device, *([] if daq.is_one_device else [daq.output_device])):
        locks[f"The DAQ {name}"] = _device_file(f"{daq.server}/{name}", holder)
    return locks


def _device_file(identity: Path | str, purpose: str) -> Path:
    digest = hashlib.sha256(str(identity).lower().encode()).hexdigest()[:16]
    return Path(tempfile.gettempdir()) / f"tankctl-{digest}-{purpose}.lock"


@contextmanager
def _hold(path: Path, what: str, wait_s: float) -> Iterator[None]:
    lock = FileLock(path, timeout=wait_s, mode=0o666)  # any user of the bench PC may take it next
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{what} is in use by another tankctl process",
            "Wait for that to finish, or stop it.",
        ) from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be locked: {error.strerror}", "Check the folder's permissions."
        ) from error
    try:
        yield
    finally:
        lock.release()
