"""Our matrices are small, so more threads only spin and slow the analysis down."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_LOCK, _LIMIT = threading.Lock(), ExitStack()
_users = 0


@contextmanager
def one_matrix_thread() -> Iterator[None]:
    """Keep BLAS to one thread, and give the calling program its own setting back afterwards."""
    global _users  # the setting is the whole process's, so only the last to leave restores it
    with _LOCK:
        if not _users:
            _LIMIT.enter_context(threadpool_limits(1, "blas"))
        _users += 1
    try:
        yield
    finally:
        with _LOCK:
            _users -= 1
            if not _users:
                _LIMIT.close()
