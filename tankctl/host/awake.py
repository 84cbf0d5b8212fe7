"""Keeps the computer from sleeping while it holds a rig."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def keep_awake() -> Iterator[None]:
    from wakepy import keep

    with keep.running(on_fail="pass"):
        yield
