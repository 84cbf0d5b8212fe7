"""Starting a helper process.

Not `multiprocessing`: it runs the caller's script again, which here would drive the rig twice.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import tankctl


def start_child(module: str, *arguments: str) -> subprocess.Popen[bytes]:
    """It is out of reach of the terminal's Ctrl-C, and sees our death as the end of its input."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    search_path = [os.environ.get("PYTHONPATH", ""), str(Path(tankctl.__file__).parents[1])]
    return subprocess.Popen(
        # -P: a file in the working folder must not stand in for one of our modules.
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, search_path))},
        start_new_session=True,
        creationflags=flags,
    )


def end_child(child: subprocess.Popen[bytes], grace_s: float = 0.0) -> None:
    """Close its input, let it finish for `grace_s`, and kill it if it has not."""
    with suppress(OSError), child:
        try:
            with suppress(subprocess.TimeoutExpired, ValueError):  # its input is closed already
                child.communicate(timeout=grace_s)
        finally:
            child.kill()
