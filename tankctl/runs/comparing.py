"""Comparing run folders."""

from collections.abc import Iterable
from pathlib import Path

from tankctl.errors import InputError
from tankctl.report.comparison import ComparedRun, Comparison
from tankctl.runs.results import Run, open_run

RunLike = Run | str | Path


def compare(*runs: RunLike | Iterable[RunLike], out: str | Path | None = None) -> Comparison:
    """Test each later run's electrode against the first's. `out` gets the page and the tables."""
    given = [run for each in runs for run in ([each] if isinstance(each, RunLike) else each)]
    if len(given) < 2:
        raise InputError("A comparison needs two runs", "Give two or more run folders.")
    opened = [run if isinstance(run, Run) else open_run(run) for run in given]
    comparison = Comparison([ComparedRun(str(r.folder), r._analysis, r._facts) for r in opened])
    if out is not None:
        comparison.write(out)
    return comparison
