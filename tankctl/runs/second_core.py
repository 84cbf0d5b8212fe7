"""Helper processes draw a run's figures. They load matplotlib while the run is analysed."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from tankctl.host.child import end_child, start_child
from tankctl.report.charts import Chart, is_drawn, write_chart_table

Draw = Callable[[Path, Sequence[Chart]], None]
Helpers = Sequence[subprocess.Popen[bytes]]


@contextmanager
def drawing_helpers(count: int) -> Iterator[Draw]:
    """Start the helpers, and yield a function that shares charts out among them."""
    with ExitStack() as stack:
        helpers = []
        with suppress(OSError):
            for _ in range(count):
                helpers.append(start_child(__name__))
                stack.callback(end_child, helpers[-1])
        yield partial(_draw_changed, helpers)


def _draw_changed(helpers: Helpers, folder: Path, charts: Sequence[Chart]) -> None:
    changed = []
    for chart in charts:
        if not is_drawn(folder, chart):
            changed.append(chart)
        elif chart.columns:
            write_chart_table(folder, chart)
    if changed and helpers:
        _share(helpers, folder, changed)
    elif changed:
        _draw_here(folder, changed)


def _share(helpers: Helpers, folder: Path, charts: Sequence[Chart]) -> None:
    shares = {helper: charts[index :: len(helpers)] for index, helper in enumerate(helpers)}
    for helper, share in shares.items():
        assert helper.stdin is not None
        with suppress(OSError), helper.stdin:
            pickle.dump((folder.absolute(), share), helper.stdin)
    for helper, share in shares.items():
        if helper.wait() != 0:
            _draw_here(folder, share)  # so that its error can be reported


def _draw_here(folder: Path, charts: Sequence[Chart]) -> None:
    import_module("tankctl.report.figures").draw_charts(folder, charts)


if __name__ == "__main__":
    gc.disable()  # the process lives for seconds, and collecting takes a tenth of them
    if sys.platform != "win32":
        os.nice(5)  # the analysis is waited for first
    from tankctl.report.figures import draw_charts, warm_up

    warm_up()
    draw_charts(*pickle.load(sys.stdin.buffer))
    os._exit(0)  # the files are written, and a tidy exit would keep the parent waiting
