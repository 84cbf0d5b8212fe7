"""A helper process speaks on its parent's terminal through these, even once the parent is dead."""

import ctypes
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress

STDERR = 2
GIVE_UP_S = 1.0


def console_processes() -> list[int]:
    """List the processes that share this one's Windows console; elsewhere, none are needed."""
    if sys.platform == "win32" and os.isatty(STDERR):
        ids = (ctypes.c_ulong * 64)()
        return list(ids[: ctypes.windll.kernel32.GetConsoleProcessList(ids, len(ids))])
    return []


def say(text: str, console: Sequence[int]) -> None:
    """Write a line to the inherited stderr, or else to the console of one of these processes."""
    # A terminal that is paused or gone must not hold the caller up.
    writer = threading.Thread(target=_write, args=(f"\n{text}\n", console), daemon=True)
    writer.start()
    writer.join(GIVE_UP_S)


def let_go_of_pipe() -> None:
    """Close stderr unless it is a terminal, so that a script that reads it does not wait for us."""
    if not os.isatty(STDERR):
        os.dup2(os.open(os.devnull, os.O_WRONLY), STDERR)


def _write(text: str, console: Sequence[int]) -> None:
    with suppress(OSError):
        if sys.platform == "win32" and console:
            # Attached only for a moment, because closing a console ends all that are attached.
            kernel = ctypes.windll.kernel32
            kernel.FreeConsole()
            if any(kernel.AttachConsole(process) for process in console):
                with open("CONOUT$", "w", encoding="utf-8") as screen:  # noqa: PTH123
                    screen.write(text)
                kernel.FreeConsole()
        else:
            os.write(STDERR, text.encode(errors="replace"))
