"""Drawing half of a run's figures in a second process."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module

from tankctl.host.child import end_child, start_child
from tankctl.report.charts import Chart, DrawEach, draw_in_turn


@contextmanager
def second_core(wanted: bool) -> Iterator[DrawEach]:
    """Enter it early: the helper loads matplotlib while the run is analysed."""
    helper = None
    with suppress(OSError):
        helper = start_child(__name__) if wanted else None
    try:
        yield partial(_share, helper)
    finally:
        if helper is not None:
            end_child(helper)


def _share(
    helper: subprocess.Popen[bytes] | None, draw: Callable[[Chart], None], charts: Sequence[Chart]
) -> None:
    """What the helper fails at is drawn here, where its error can be reported."""
    if helper is None or helper.stdin is None:
        draw_in_turn(draw, charts)
        return
    theirs, ours = charts[::2], charts[1::2]
    with suppress(OSError), helper.stdin:
        pickle.dump((draw, theirs), helper.stdin)
    draw_in_turn(draw, ours)
    if helper.wait() != 0:
        draw_in_turn(draw, theirs)


if __name__ == "__main__":
    import_module("tankctl.report.figures")
    draw_in_turn(*pickle.load(sys.stdin.buffer))
