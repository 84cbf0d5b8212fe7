"""report.html: the verdict and findings first, then the evidence."""

from pathlib import Path

from tankctl.analysis.results import PUBLISHED_CORRELATION, Analysis
from tankctl.report import formatting, page_tables
from tankctl.report.bench_words import bench_as_built
from tankctl.report.facts import RunFacts, all_findings, verdict
from tankctl.report.rendering import embedded, write_html
from tankctl.report.run_charts import run_charts

REFRESH_S = 15


def write_page(folder: Path, analysis: Analysis, facts: RunFacts) -> None:
    """Shows those figures in `folder`/figures that were drawn from this very analysis."""
    images = [embedded(folder, chart) for chart in run_charts(analysis, facts)]
    write_html(
        folder / "report.html",
        "report.html",
        facts=facts,
        analysis=analysis,
        state="running" if facts.live else verdict(analysis, facts),
        reason=_reason(analysis, facts),
        findings=all_findings(analysis, facts),
        depths=list(zip(analysis.depths, images, strict=True)),
        published=PUBLISHED_CORRELATION,
        refresh_s=REFRESH_S,
        tables=page_tables,
        bench_as_built=bench_as_built,
        numbers=formatting,
    )


def _reason(analysis: Analysis, facts: RunFacts) -> str:
    progress = f"{facts.done} of {facts.planned} traverses"
    if facts.live:
        return f"{progress} so far. The verdict comes at the end; this page refreshes itself."
    if not facts.complete:
        next_step = "" if facts.imported else "Carry it on with “tankctl resume”."
        return f"The run is incomplete, with {progress}. {facts.stopped or ''} {next_step}"
    if verdict(analysis, facts) == "pass":
        limit = facts.protocol.accept.min_correlation
        return (
            f"No error was found, and every curve correlates with the model at {limit:g} or more."
        )
    if not analysis.depths:
        return "There is no profile to judge."
    return "Do not rely on these results. Mend the first finding, then run again."
