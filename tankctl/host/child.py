"""Helper processes are started and ended here.

Not `multiprocessing`: it runs the caller's script again, which here would drive the rig twice.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import tankctl
from tankctl.host.cores import use_every_core


def start_child(module: str, *arguments: str, may_speak: bool = False) -> subprocess.Popen[bytes]:
    """Start a child that Ctrl-C cannot reach, and that sees our death as the end of its input.

    With `may_speak` it shares our stderr.
    """
    search_path = [os.environ.get("PYTHONPATH", ""), str(Path(tankctl.__file__).parents[1])]

    def start(windows_flags: int) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            # -P: a file in the working folder must not stand in for one of our modules.
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if may_speak else subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, search_path))},
            start_new_session=True,
            creationflags=windows_flags,
        )

    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        with suppress(OSError):  # out of a job that would kill us both, where the job allows it
            return start(flags | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        return start(flags)
    child = start(0)
    use_every_core(child.pid)
    return child


def pipe_from_parent() -> BinaryIO:
    """Give a child its input under another descriptor than 0."""
    # On Windows, a thread blocked on descriptor 0 can hang the loading of a DLL.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return pipe


def let_child_finish(child: subprocess.Popen[bytes]) -> None:
    """Release a child process without waiting; it may outlive this one."""
    threading.Thread(target=child.communicate, daemon=True).start()


def end_child(child: subprocess.Popen[bytes], grace_s: float = 0.0) -> None:
    """Close a child's input, let it finish for `grace_s`, and kill it if it has not."""
    with suppress(OSError), child:
        try:
            with suppress(subprocess.TimeoutExpired, ValueError):  # its input is closed already
                child.communicate(timeout=grace_s)
        finally:
            child.kill()
