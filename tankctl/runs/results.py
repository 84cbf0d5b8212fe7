"""A `Run` gives the results, which are always derived from the run folder."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tankctl.analysis.results import Analysis
from tankctl.errors import InputError
from tankctl.host.signals import Interrupted
from tankctl.physics.electrode import element_names
from tankctl.records.recording import PointTable
from tankctl.records.slot import Slot
from tankctl.report.facts import RunFacts, verdict
from tankctl.report.headline import main_depth
from tankctl.report.page import notebook_html
from tankctl.report.profiles import profile_table
from tankctl.report.run_charts import attenuation_chart
from tankctl.report.summary import summary
from tankctl.report.tables import json_text
from tankctl.runs.reading import load_analysis
from tankctl.store.history import read_history
from tankctl.store.inventory import Sound, read_listed
from tankctl.store.journal import read_journal

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Run:
    """A run folder and what follows from it."""

    folder: Path
    _analysis: Analysis = field(repr=False)
    _facts: RunFacts = field(repr=False)
    _faulted: bool = field(default=False, repr=False)
    problems: tuple[str, ...] = ()
    """Things beside the result that went wrong, such as a file that could not be rewritten."""
    _absolute: Path = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        # Files are read on demand, perhaps after the caller has changed directory.
        object.__setattr__(self, "_absolute", self.folder.absolute())

    @property
    def passed(self) -> bool:
        return verdict(self._analysis, self._facts) == "pass"

    @property
    def exit_status(self) -> int:
        """It is 0 for a pass, 1 for a failed verdict, and 3 if a fault stopped this very call."""
        return 3 if self._faulted else 0 if self.passed else 1

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return dict(json.loads(json_text(summary(self._analysis, self._facts))))

    @cached_property
    def profiles(self) -> "DataFrame":
        """The contents of profiles.csv."""
        from pandas import DataFrame

        header, rows = profile_table(self._analysis, self._facts)
        return DataFrame(list(rows), columns=header).assign(emulated=self._facts.emulated)

    @cached_property
    def journal(self) -> "DataFrame":
        """The contents of journal.jsonl, with a row for each line."""
        from pandas import DataFrame

        return DataFrame(read_journal(self._absolute))

    def plot(self, depth_mm: float | None = None) -> "Figure":
        """Plot attenuation against distance, at the report's main depth unless one is given."""
        from matplotlib import pyplot

        from tankctl.report.figures import draw_on

        depths = {depth.depth_mm: depth for depth in self._analysis.depths}
        depth = main_depth(self._analysis) if depth_mm is None else depths.get(depth_mm)
        if depth is None:
            where = "" if depth_mm is None else f" at {depth_mm} mm"
            raise InputError(f"{self.folder} has no profile{where}", "`summary` lists the depths.")
        return draw_on(pyplot.figure(dpi=150), attenuation_chart(depth, self._facts.emulated))

    def _repr_html_(self) -> str:
        return notebook_html(self._analysis, self._facts)

    def samples(self, depth_mm: float, repeat: int) -> "DataFrame":
        """Return one traverse as recorded: each input's volts against time_s, or a table's x_mm.

        `repeat` counts from 1 through the depth's accepted traverses.
        """
        from pandas import DataFrame

        accepted = read_history(self._absolute).accepted
        slots = sorted((s for s in accepted if s.depth_mm == depth_mm), key=lambda s: s.repeat)
        slot = dict(enumerate(slots, 1)).get(repeat)
        found = slot and read_listed(self._absolute, slot, accepted[slot])
        if not isinstance(found, Sound):
            raise InputError(
                f"{self.folder} has no sound traverse at {Slot(depth_mm, repeat)}",
                "Repeats count from 1; `summary` lists the depths.",
            )
        record = found.record
        if isinstance(record, PointTable):
            names, along = (
                list(record.roles) or element_names(len(record.volts)),
                {"x_mm": record.x_mm},
            )
        else:
            names = [channel.role for channel in record.channels]
            along = {"time_s": np.arange(record.volts.shape[1]) / record.rate_hz}
        return DataFrame(
            {**along, **{f"{n}_v": v for n, v in zip(names, record.volts, strict=True)}}
        )


class InterruptedRun(Interrupted):
    """A signal came during a run, whose results have been written all the same."""

    def __init__(self, signal_number: int, run: Run, ending: str = "") -> None:
        stopped = str(Interrupted(signal_number))
        message = ending if stopped in ending else f"{stopped} {ending}".strip()
        super().__init__(signal_number, message, run.folder)
        self.run = run


def what_went_wrong(run: Run) -> str | None:
    """Say what stopped a run or went wrong beside its result, if anything did."""
    return " ".join(filter(None, (run.summary["stopped"], *run.problems))) or None


def open_run(folder: str | Path) -> Run:
    """Analyse a run from its raw files without changing its folder. It may still be running."""
    return Run(Path(folder), *load_analysis(Path(folder)))
