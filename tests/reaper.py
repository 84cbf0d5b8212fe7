"""Ends the processes that a test process started, once that has gone, however it died.

They are known by a mark in their environment, which their own children inherit.
"""

import atexit
import secrets
import subprocess
import sys
from contextlib import suppress
from functools import cache

import psutil

MARK = "TANKCTL_STARTED_BY_TEST"


@cache
def mark():
    """Start this process's reaper, and return what to add to a child's environment."""
    token = secrets.token_hex(16)
    command = [sys.executable, __file__, token]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    reaper = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **quiet)
    atexit.register(reaper.communicate)
    return {MARK: token}


if __name__ == "__main__":
    sys.stdin.read()  # the pipe ends with the process that holds its other end
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get(MARK) == sys.argv[1]:
                process.kill()
