"""report.html: the verdict and the result first, then the evidence, folded away."""

from collections.abc import Sequence
from pathlib import Path

from tankctl.analysis.results import PUBLISHED_CORRELATION, Analysis
from tankctl.errors import is_worth_resuming
from tankctl.report import formatting, page_tables
from tankctl.report.bench_words import bench_as_built
from tankctl.report.charts import Chart
from tankctl.report.facts import RunFacts, all_findings, run_warnings, verdict
from tankctl.report.front_end_words import front_end_limits
from tankctl.report.headline import headline, main_depth
from tankctl.report.methods import methods
from tankctl.report.rendering import data_url, embedded, render, write_html
from tankctl.report.run_charts import attenuation_chart

REFRESH_S = 15


def write_page(folder: Path, analysis: Analysis, facts: RunFacts, charts: Sequence[Chart]) -> None:
    """Write the page, with those figures in `folder`/figures that were drawn from these charts."""
    figures = [(chart, embedded(folder, chart)) for chart in charts]
    write_html(
        folder / "report.html",
        "report.html",
        **_first_screen(analysis, facts),
        analysis=analysis,
        main_depth=main_depth(analysis),
        front_end_limits=front_end_limits(analysis, facts),
        main_figures=[each for each in figures if each[0].columns],
        depth_figures=[each for each in figures if not each[0].columns],
        methods=methods(analysis, facts) if analysis.depths else None,
        timeline=[entry for entry in facts.timeline if entry.kind != "warning"],
        published=PUBLISHED_CORRELATION,
        refresh_s=REFRESH_S,
        tables=page_tables,
        bench_as_built=bench_as_built,
        numbers=formatting,
    )


def notebook_html(analysis: Analysis, facts: RunFacts) -> str:
    """Return the verdict, the result and the main figure, to stand inside a notebook's page."""
    from tankctl.report.figures import rendered  # matplotlib is slow to import

    depth = main_depth(analysis)
    png = depth and rendered(attenuation_chart(depth, facts.emulated), ["png"])["png"]
    image = png and data_url(png, "png")
    return render("notebook.html", **_first_screen(analysis, facts), image=image)


def _first_screen(analysis: Analysis, facts: RunFacts) -> dict[str, object]:
    return {
        "facts": facts,
        "state": "running" if facts.live else verdict(analysis, facts),
        "reason": _reason(analysis, facts),
        "headline": headline(analysis),
        "findings": all_findings(analysis, facts),
        "warnings": run_warnings(facts),
    }


def _reason(analysis: Analysis, facts: RunFacts) -> str:
    progress = f"{facts.done} of {facts.planned} traverses"
    if facts.live:
        return f"{progress} so far. The verdict comes at the end; this page refreshes itself."
    if not facts.complete:
        can_resume = not facts.imported and is_worth_resuming(facts.stopped)
        next_step = "Carry it on with “tankctl resume”." if can_resume else ""
        return f"The run is incomplete, with {progress}. {facts.stopped or ''} {next_step}"
    return " ".join(filter(None, (facts.stopped, _judgement(analysis, facts))))


def _judgement(analysis: Analysis, facts: RunFacts) -> str:
    if verdict(analysis, facts) == "pass":
        count = len(all_findings(analysis, facts)) + len(run_warnings(facts))
        to_read = {0: "", 1: " Read the warning below."}.get(count, f" Read the {count} warnings.")
        return f"No error was found in the bench or the data.{to_read}"
    if not analysis.depths:
        return "There is no profile to judge."
    return "Do not rely on these results. Mend the first finding, then run again."
