"""Runs side by side: which electrode is the more selective, and what else differs between them."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from tankctl.analysis.findings.wording import at_depths, listed
from tankctl.analysis.measures.common_bench import Conclusion, conclude
from tankctl.analysis.measures.comparison import compare_runs
from tankctl.analysis.measures.significance import LEVEL
from tankctl.analysis.results import Analysis
from tankctl.report import comparison_page
from tankctl.report.facts import RunFacts, verdict
from tankctl.report.formatting import plus_minus
from tankctl.report.outcome import Outcome, Table
from tankctl.report.run_differences import OtherDifference, other_differences
from tankctl.report.series import estimator_label
from tankctl.report.tables import json_text
from tankctl.store.folder import make_folder

NOTES = (
    "Each run is brought to run 1's fitted depth and alignment, with its channels' errors taken "
    f"out. Its −20 dB radii are then tested against run 1's at {100 * LEVEL:g} %, "
    "Bonferroni-corrected. “Same” means that no significant difference shows.",
)


@dataclass(frozen=True)
class ComparedRun:
    folder: str
    analysis: Analysis
    facts: RunFacts


class Comparison:
    """Each later run, set against the first."""

    def __init__(self, runs: Sequence[ComparedRun]) -> None:
        self.runs = runs
        self.others: list[OtherDifference] = []
        self.rows: list[Conclusion] = []
        first = runs[0]
        for number, run in enumerate(runs[1:], 2):
            others = other_differences(number, first.analysis, first.facts, run.analysis, run.facts)
            confound = next((each.confound for each in others if each.confound), None)
            self.others += others
            self.rows += conclude(number, first.analysis.depths, run.analysis.depths, confound)

    def __str__(self) -> str:
        return "\n".join([*filter(None, [self.outcome.label]), *self.sentences])

    def __repr__(self) -> str:
        return f"<Comparison: {self}>"

    @property
    def conclusions(self) -> list[dict[str, Any]]:
        """A verdict for each later run, depth and estimator, as in `compare --json`."""
        return [{k: v for k, v in vars(row).items() if k != "curves"} for row in self.rows]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All that `compare --json` prints."""
        return dict(json.loads(json_text(self.outcome.as_json())))

    @cached_property
    def shown_rows(self) -> list[Conclusion]:
        """The conclusions, less those on `optimal` that repeat another estimator's."""
        return [row for row in self.rows if not self._is_a_copy(row)]

    @property
    def sentences(self) -> list[str]:
        """The conclusion in words."""
        sentences = []
        for number in range(2, len(self.runs) + 1):
            sentences += _which_is_better(number, [row for row in self.rows if row.run == number])
            sentences += _in_words(number, [row for row in self.shown_rows if row.run == number])
        return sentences

    @cached_property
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
        as_measured = compare_runs([(run.analysis.depths, run.facts.protocol) for run in self.runs])
        tables = {
            "conclusions": self.conclusions,
            "runs": runs,
            "also_differs": [asdict(each) for each in self.others],
            "differences": [asdict(each) for each in as_measured],
        }
        emulated = ", ".join(str(run["run"]) for run in runs if run["emulated"])
        return Outcome(
            {"in_words": self.sentences, "emulated": bool(emulated), **tables},
            [Table.of_rows(name, rows) for name, rows in tables.items()],
            figures={},
            notes=NOTES,
            warnings=self._warnings(),
            label=emulated and f"EMULATED, not measured: run {emulated}",
        )

    def write(self, folder: str | Path) -> list[Path]:
        """Write comparison.html, its figures, and the tables. Return the backups that it made."""
        make_folder(Path(folder))
        backups = self.outcome.write(Path(folder), "comparison")
        return backups + comparison_page.write_page(Path(folder), self)

    def _is_a_copy(self, row: Conclusion) -> bool:
        last_shown = [
            [name for name in depth.distinct_curves if name in depth.estimators][-1:]
            for run in (self.runs[0], self.runs[row.run - 1])
            for depth in run.analysis.depths
            if depth.depth_mm == row.depth_mm
        ]
        return row.estimator == "optimal" and last_shown[0] == last_shown[1] != ["optimal"]

    def _warnings(self) -> list[str]:
        warnings = []
        first_mm = {depth.depth_mm for depth in self.runs[0].analysis.depths}
        for number, run in enumerate(self.runs, 1):
            if not (run.facts.complete or run.facts.imported):
                warnings.append(f"Run {number} is unfinished: resume it, and compare again.")
            elif verdict(run.analysis, run.facts) != "pass":
                warnings.append(f"Run {number} did not pass: read its report before its figures.")
            notes = (note.message for note in run.facts.notes if note.code == "import_note")
            warnings += [f"Run {number} was imported with a note: {note}" for note in notes]
            if unshared := first_mm ^ {depth.depth_mm for depth in run.analysis.depths}:
                where = at_depths(sorted(unshared))
                warnings.append(f"Runs 1 and {number} are not compared {where}: one lacks it.")
        return warnings


def _which_is_better(number: int, rows: Sequence[Conclusion]) -> list[str]:
    """Judge each electrode by the best that it can do."""
    best = [row for row in rows if row.estimator == "optimal"] or rows
    ways = {row.verdict for row in best} & {"narrower", "wider"}
    if len(ways) != 1:
        return []
    more = "more" if ways == {"narrower"} else "less"
    return [f"Run {number}'s electrode is {more} selective than run 1's."]


def _in_words(number: int, rows: Sequence[Conclusion]) -> list[str]:
    if not rows:
        return [
            f"Runs 1 and {number} share no depth at which both have a −20 dB radius. Use the same "
            "depths in both, and scan far enough for the signal to fall by 20 dB."
        ]
    different: dict[tuple[str, str], list[Conclusion]] = {}
    confounded: dict[str, list[Conclusion]] = {}
    for row in rows:
        if row.reason:
            confounded.setdefault(row.reason, []).append(row)
        elif row.verdict != "same":
            different.setdefault((row.estimator, row.verdict), []).append(row)
    sentences = []
    for (name, way), found in different.items():
        sizes = [
            f"{plus_minus(abs(row.difference_mm), row.se_mm)} mm at {row.depth_mm:g} mm deep"
            for row in found
        ]
        label = "best" if name == "optimal" else estimator_label(name)
        sentences.append(
            f"Run {number}'s {label} radius is {way} than run 1's, by {listed(sizes)}."
        )
    if same := [row for row in rows if row.verdict == "same"]:
        count = "the one radius" if len(same) == 1 else f"the {len(same)} radii"
        sentences.append(
            "No other radius differs significantly."
            if different
            else f"Run {number}'s electrode cannot be told from run 1's, in {count} compared."
        )
    for reason, found in confounded.items():
        some = [f"{estimator_label(row.estimator)} at {row.depth_mm:g} mm" for row in found]
        scope = "" if len(found) == len(rows) else f" for {listed(some)}"
        sentences.append(f"The comparison of runs 1 and {number} is confounded{scope}: {reason}.")
    return sentences
