"""glibc keeps memory that was freed, where other systems give it back by themselves."""

import ctypes
import sys
from contextlib import suppress


def give_back_memory() -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # another C library has no such call
            ctypes.CDLL(None).malloc_trim(0)
