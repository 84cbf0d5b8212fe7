"""The emulated bench's time, and the things that are due to happen in it."""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Timeline:
    """Virtual time moves only when someone waits; real time follows the computer's clock.

    All of the bench's state is guarded by one lock: touch it inside `present()`, or from an
    action given to `call_at`.
    """

    def __init__(self, *, real_time: bool = False, start_s: float = 0.0) -> None:
        self.real_time = real_time
        self.now_s = start_s
        self._origin_s = time.perf_counter() - start_s
        self._lock = threading.RLock()
        self._due: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    @property
    def next_due_s(self) -> float:
        return self._due[0][0] if self._due else math.inf

    def call_at(self, time_s: float, action: Callable[[], None]) -> None:
        with self._lock:
            heapq.heappush(self._due, (max(time_s, self.now_s), next(self._order), action))

    def advance_to(self, time_s: float) -> None:
        with self._lock:
            while self.next_due_s <= time_s:
                self.now_s, _, action = heapq.heappop(self._due)
                action()
            self.now_s = max(self.now_s, time_s)

    @contextmanager
    def present(self) -> Iterator[float]:
        """Hold the bench still, with everything done that was due; yields the time."""
        with self._lock:
            self.advance_to(time.perf_counter() - self._origin_s if self.real_time else self.now_s)
            yield self.now_s

    def sleep(self, duration_s: float) -> None:
        """Let time pass. Call it outside `present()`."""
        if self.real_time:
            time.sleep(max(duration_s, 0))
        else:
            self.advance_to(self.now_s + duration_s)
