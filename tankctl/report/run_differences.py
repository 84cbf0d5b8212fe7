"""What differs between two runs beside their results, and whether it can be allowed for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from tankctl.analysis.findings.finding import Distortion, Finding
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.results import Analysis
from tankctl.report.facts import RunFacts, all_findings
from tankctl.report.formatting import fixed
from tankctl.report.settings import described

# The fit measures these faults, so a comparison can take them out.
CORRECTABLE = ("depth_mismatch", "off_centre", "gain_mismatch")
CLEAR_SES = 3
LEAST_SHIFT_MM = 0.05
LEAST_GAIN_PERCENT = 0.2


@dataclass(frozen=True)
class OtherDifference:
    run: int  # from 2
    what: str
    first: str
    value: str
    confound: str | None = None  # why the electrodes cannot be compared across it


def other_differences(
    run: int, first: Analysis, first_facts: RunFacts, other: Analysis, facts: RunFacts
) -> list[OtherDifference]:
    rows = list(_in_settings(run, first_facts, facts))
    rows += _in_repeats(run, (first, first_facts), (other, facts))
    rows += _in_findings(run, all_findings(first, first_facts), all_findings(other, facts))
    if first.fit and other.fit:
        rows += _in_fits(run, first.fit, other.fit)
    return rows


def _in_findings(run: int, *both: list[Finding]) -> Iterator[OtherDifference]:
    for what, confounds, reason in (
        ("Errors", _spoils, "run {} failed with {}"),
        ("Warnings", _distorts, "run {} warns with {}, which can move a radius"),
    ):
        ours, theirs = (", ".join(dict.fromkeys(f.code for f in of if confounds(f))) for of in both)
        if ours or theirs:
            confound = reason.format(1 if ours else run, ours or theirs)
            yield OtherDifference(run, what, ours or "–", theirs or "–", confound)


def _spoils(finding: Finding) -> bool:
    return finding.severity == "error" and finding.code not in CORRECTABLE


def _distorts(finding: Finding) -> bool:
    return finding.severity == "warning" and isinstance(finding, Distortion)


def _in_settings(run: int, first: RunFacts, other: RunFacts) -> Iterator[OtherDifference]:
    if first.emulated != other.emulated:
        kinds = ["emulated" if facts.emulated else "measured" for facts in (first, other)]
        yield OtherDifference(run, "Data", kinds[0], kinds[1])
    ours, theirs = (_settings(facts, bool(first.rig and other.rig)) for facts in (first, other))
    for label in ours | theirs:
        values = ours.get(label, "–"), theirs.get(label, "–")
        if values[0] != values[1]:
            # Giving the board's radius in only one protocol does not make it another dipole.
            is_source = label.startswith("Dipole") and "–" not in values
            confound = "the runs used different dipoles" if is_source else None
            yield OtherDifference(run, label, *values, confound)


def _in_repeats(run: int, *both: tuple[Analysis, RunFacts]) -> Iterator[OtherDifference]:
    """Give the counts that the protocols do not, as after a target error or added repeats."""
    ours, theirs = ({d.depth_mm: d.repeats for d in analysis.depths} for analysis, _ in both)
    planned = tuple(facts.protocol.scan.repeats for _, facts in both)
    for mm in sorted(ours.keys() & theirs.keys()):
        counts = ours[mm], theirs[mm]
        if counts != planned and (counts[0] != counts[1] or planned[0] != planned[1]):
            yield OtherDifference(run, f"Repeats averaged at {mm:g} mm", *map(str, counts))


def _settings(facts: RunFacts, with_rig: bool) -> dict[str, str]:
    values = facts.protocol.model_dump(mode="json", exclude={"name", "accept"})
    # Left out, it follows the outer ring, and so can differ without either protocol naming it.
    values["electrode"]["board_radius_mm"] = facts.protocol.electrode.face_radius_mm
    if with_rig and facts.rig:
        values |= facts.rig.model_dump(mode="json", include={"tank", "daq"})
    return dict(described(values))


def _in_fits(run: int, first: TankFit, other: TankFit) -> Iterator[OtherDifference]:
    def row(what: str, ours: float, theirs: float, unit: str) -> OtherDifference:
        return OtherDifference(run, what, f"{fixed(ours, 2)} {unit}", f"{fixed(theirs, 2)} {unit}")

    pairs = [
        (a, b)
        for a in first.depths
        for b in other.depths
        if a.nominal_depth_mm == b.nominal_depth_mm
    ]
    for a, b in pairs:
        if abs(a.depth_mm - b.depth_mm) > LEAST_SHIFT_MM:
            yield row(f"Fitted depth at {a.nominal_depth_mm:g} mm", a.depth_mm, b.depth_mm, "mm")
    for a, b in pairs[:1]:
        if _differ(a.y_mm, a.y_se_mm, b.y_mm, b.y_se_mm):
            yield row("Fitted distance from the scan line", a.y_mm, b.y_mm, "mm")
        if _differ(a.tilt_deg, a.tilt_se_deg, b.tilt_deg, b.tilt_se_deg):
            yield row("Fitted tilt", a.tilt_deg, b.tilt_deg, "°")
    if _differ(first.dip_mm, first.dip_se_mm, other.dip_mm, other.dip_se_mm):
        yield row("Fitted dip of the electrode", first.dip_mm, other.dip_mm, "mm")
    spreads = [100 * (max(fit.gains) - min(fit.gains)) for fit in (first, other)]
    if abs(spreads[0] - spreads[1]) > LEAST_GAIN_PERCENT:
        yield row("Spread of the channels' gains", spreads[0], spreads[1], "%")
    ours_mm, theirs_mm = first.board_radius_mm, other.board_radius_mm
    if _differ(ours_mm, first.board_radius_se_mm, theirs_mm, other.board_radius_se_mm):
        confound = "the fits show different dipoles, or an electrode unlike its protocol"
        board = row("Fitted radius of the dipole's board", ours_mm, theirs_mm, "mm")
        yield replace(board, confound=confound)


def _differ(first: float, first_se: float, other: float, other_se: float) -> bool:
    return abs(first - other) > CLEAR_SES * math.hypot(first_se, other_se)
