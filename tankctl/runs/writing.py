"""Writing a run's tables and report."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from tankctl.config.loading import load_protocol
from tankctl.config.protocol import Protocol
from tankctl.errors import StorageFault
from tankctl.report.charts import remove_outdated
from tankctl.report.page import write_page
from tankctl.report.profiles import write_profiles
from tankctl.report.run_charts import RUN_FIGURES, run_charts
from tankctl.report.summary import write_summary
from tankctl.runs.earlier_results import keep_earlier, loses_traverses
from tankctl.runs.judging_again import judge_again
from tankctl.runs.reading import load_analysis
from tankctl.runs.results import Run
from tankctl.runs.second_core import DrawingHelpers
from tankctl.store.history import read_history
from tankctl.store.inventory import require_raw_folder
from tankctl.store.locks import hold_folder
from tankctl.store.manifest import read_manifest


def analyze(
    folder: str | Path, *, figures: bool = True, protocol: str | Path | Protocol | None = None
) -> Run:
    """Analyse a run from its raw files, and rewrite its tables and report.

    `protocol` judges the run from now on. Raises InputError if it changes what was acquired.
    """
    read_manifest(Path(folder))
    with hold_folder(Path(folder)):
        if protocol is not None:
            require_raw_folder(Path(folder), read_history(Path(folder)))
            judge_again(Path(folder), load_protocol(protocol))
        return write_results(Path(folder), figures=figures)


def write_results(
    folder: Path,
    *,
    figures: bool,
    live: bool = False,
    fault: str | None = None,
    helpers: DrawingHelpers | None = None,
) -> Run:
    """Write the tables, figures and page. A file that cannot be written does not stop the rest.

    `fault` is what has just stopped the run; a full disk may have kept it from the journal.
    `helpers` may have been started ahead of time.
    """
    with closing(helpers or DrawingHelpers()) as helpers:
        if figures and not live:
            helpers.start(len(read_manifest(folder).protocol.scan.depths_mm))
        analysis, facts = load_analysis(folder, live=live, save_traces=True)
        facts = replace(facts, stopped=fault or facts.stopped)
        kept = keep_earlier(folder) if loses_traverses(folder, facts.notes) else None
        tables = [
            _write_table(folder / name, partial(write, analysis=analysis, facts=facts))
            for name, write in (("summary.json", write_summary), ("profiles.csv", write_profiles))
        ]
        problems = [problem for problem, _ in tables]
        problems.append(kept and f"The results from before those files were lost are in {kept}.")
        charts = run_charts(analysis, facts)
        if figures:
            problems.append(_failure(partial(helpers.draw, folder, charts)))
            remove_outdated(folder, RUN_FIGURES, charts)
    problems.append(_failure(partial(write_page, folder, analysis, facts, charts)))
    faulted = fault is not None or not all(written for _, written in tables)
    return Run(folder, analysis, facts, faulted, tuple(filter(None, problems)))


def _write_table(path: Path, write: Callable[[Path], None]) -> tuple[str | None, bool]:
    """Return what went wrong, and whether the table was written under either of its names."""
    spare = path.with_suffix(f".new{path.suffix}")
    problem = _failure(partial(write, path))
    if problem is None:
        with suppress(OSError):
            spare.unlink()
        return None, True
    if _failure(partial(write, spare)):
        return problem, False
    return f"{problem} The new one is {spare.name}.", True


def _failure(write: Callable[[], object]) -> str | None:
    try:
        write()
    except StorageFault as fault:
        return str(fault)
    return None
