"""Runs side by side: a table of differences, overlaid curves and a page."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from tankctl.analysis.measures.comparison import Difference, compare_runs
from tankctl.analysis.measures.significance import LEVEL
from tankctl.analysis.results import Analysis
from tankctl.report.charts import Chart, Curve, Panel, estimator_label
from tankctl.report.facts import RunFacts, verdict
from tankctl.report.formatting import plus_minus, probability
from tankctl.report.outcome import Outcome, Table
from tankctl.report.page_tables import Flagged
from tankctl.report.rendering import embedded, write_html
from tankctl.report.run_charts import ATTENUATION_LABEL, band_db, db_limits

NOTES = (
    f"Each run is tested against run 1: Welch's t, Bonferroni-corrected, at {100 * LEVEL:g} %. "
    "Standard errors come from the repeats, or from the fit. A single repeat is not tested.",
    "A significant difference is more than the scatter within the runs. It may come from the "
    "set-up, the saline or the drive as well as from the electrode.",
)


@dataclass(frozen=True)
class Run:
    folder: str
    analysis: Analysis
    facts: RunFacts


class Comparison:
    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self.differences = compare_runs([(run.analysis.depths, run.facts.protocol) for run in runs])
        self.emulated = [str(n) for n, run in enumerate(runs, 1) if run.facts.emulated]

    def outcome(self) -> Outcome:
        runs = [
            {
                "run": number,
                "folder": run.folder,
                "protocol": run.facts.protocol.name,
                "elements_mm": [list(pair) for pair in run.facts.protocol.electrode.elements_mm],
                "verdict": verdict(run.analysis, run.facts),
                "emulated": run.facts.emulated,
            }
            for number, run in enumerate(self.runs, 1)
        ]
        differences = [asdict(difference) for difference in self.differences]
        return Outcome(
            {"emulated": bool(self.emulated), "runs": runs, "differences": differences},
            [
                Table.of_rows("runs", runs, "Runs"),
                Table.of_rows("differences", differences, "Differences from run 1"),
            ],
            figures={},
            notes=NOTES,
            warnings=self._warnings(),
            label=f"EMULATED, not measured: run {', '.join(self.emulated)}"
            if self.emulated
            else "",
        )

    def write_page(self, folder: Path) -> None:
        """comparison.html, and its figures in `folder`/figures."""
        from tankctl.report.figures import draw_charts  # slow to import, and often not wanted

        depths_mm = sorted({depth.depth_mm for run in self.runs for depth in run.analysis.depths})
        charts = [self._chart(depth_mm) for depth_mm in depths_mm]
        draw_charts(folder, charts, "overlay_*mm")
        outcome = self.outcome()
        header = ["Depth", "Estimator", "Quantity", "Run", "Run 1", "This run", "Difference", "p"]
        rows = [_page_row(difference) for difference in self.differences]
        write_html(
            folder / "comparison.html",
            "comparison.html",
            outcome=outcome,
            runs=outcome.tables[0],
            differences=Table("differences", header, rows, outcome.tables[1].title),
            charts=[(chart, embedded(folder, chart)) for chart in charts],
        )

    def _warnings(self) -> list[str]:
        warnings = []
        first_mm = {depth.depth_mm for depth in self.runs[0].analysis.depths}
        for number, run in enumerate(self.runs, 1):
            if verdict(run.analysis, run.facts) != "pass":
                warnings.append(f"Run {number} did not pass: read its report before its figures.")
            if unshared := first_mm ^ {depth.depth_mm for depth in run.analysis.depths}:
                listed = ", ".join(f"{depth_mm:g}" for depth_mm in sorted(unshared))
                warnings.append(
                    f"Runs 1 and {number} are not compared at {listed} mm: one lacks it."
                )
        return warnings

    def _chart(self, depth_mm: float) -> Chart:
        present = [
            (index, depth)
            for index, run in enumerate(self.runs)
            for depth in run.analysis.depths
            if depth.depth_mm == depth_mm
        ]
        names = dict.fromkeys(name for _, depth in present for name in depth.estimators)
        # `optimal` is each electrode's best, so it is the one to overlay when electrodes differ.
        if len({self.runs[index].facts.protocol.electrode for index, _ in present}) == 1:
            del names["optimal"]
        limits = db_limits([e.raw for _, depth in present for e in depth.estimators.values()])
        panels = []
        for name in names:
            curves = [
                Curve(d.average.x_mm, e.raw.db, "joined", index, self._label(index), band_db(e.raw))
                for index, d in present
                if (e := d.estimators.get(name))
            ]
            panels.append(
                Panel(
                    estimator_label(name), ATTENUATION_LABEL, tuple(curves), limits, "lower center"
                )
            )
        title = f"Attenuation at {depth_mm:g} mm"
        emulated = any(self.runs[index].facts.emulated for index, _ in present)
        return Chart(f"overlay_{depth_mm:.10g}mm", title, tuple(panels), emulated)

    def _label(self, index: int) -> str:
        run = self.runs[index]
        mark = " (emulated)" if run.facts.emulated else ""
        return f"{index + 1}: {Path(run.folder).name[-24:]}{mark}"


def _page_row(row: Difference) -> list[object]:
    difference = plus_minus(row.difference, row.se)
    return [
        f"{row.depth_mm:g} mm",
        estimator_label(row.estimator),
        row.quantity,
        row.run,
        row.first,
        row.value,
        Flagged(f"{difference} *") if row.significant else difference,
        probability(row.p),
    ]
