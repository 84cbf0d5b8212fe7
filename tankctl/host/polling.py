"""A thread looks for something at intervals, for as long as a block of code runs."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def polling(look: Callable[[], bool | None], every_s: float, name: str) -> Iterator[None]:
    """Call `look` from another thread until it returns True or the block ends."""
    done = threading.Event()

    def poll() -> None:
        while not done.wait(every_s):
            if look():
                return

    thread = threading.Thread(target=poll, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
