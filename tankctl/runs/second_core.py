"""Helper processes draw a run's figures. They load matplotlib while the run is ending."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from tankctl.host.child import end_child, start_child
from tankctl.host.memory import give_back_memory
from tankctl.report.charts import Chart, is_drawn, write_chart_table

Helpers = Sequence[subprocess.Popen[bytes]]
MOST_HELPERS = 2  # a third would cost more memory than it saves time


class DrawingHelpers:
    """These draw one set of charts. If none was started, the drawing is done in this process."""

    def __init__(self) -> None:
        self._helpers: list[subprocess.Popen[bytes]] = []

    def start(self, count: int) -> None:
        """Start helpers until so many are running. A run has use for one to each depth."""
        with suppress(OSError):
            while len(self._helpers) < min(count, MOST_HELPERS):
                self._helpers.append(start_child(__name__))

    def draw(self, folder: Path, charts: Sequence[Chart]) -> None:
        changed = []
        for chart in charts:
            if not is_drawn(folder, chart):
                changed.append(chart)
            elif chart.columns:
                write_chart_table(folder, chart)
        if changed and self._helpers:
            give_back_memory()  # they are about to need theirs
            _share(self._helpers, folder, changed)
        elif changed:
            _draw_here(folder, changed)

    def close(self) -> None:
        while self._helpers:
            end_child(self._helpers.pop())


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
    gc.disable()  # collecting would take a tenth of the time
    if sys.platform != "win32":
        os.nice(5)  # the analysis is waited for first
    from tankctl.report.figures import draw_charts, warm_up

    warm_up()
    gc.collect()
    gc.freeze()
    gc.enable()  # for the figures alone, each of which holds some megabytes
    draw_charts(*pickle.load(sys.stdin.buffer))
    os._exit(0)  # the files are written, and a tidy exit would keep the parent waiting
