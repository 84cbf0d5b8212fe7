"""What the agreement between repeats leaves in doubt."""

from collections.abc import Iterator
from statistics import median_low

from tankctl.analysis.findings.finding import Distortion, Finding
from tankctl.analysis.findings.hum import STRONG_BEAT_PERCENT
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.profiles.agreement import MOST_LENIENCY, Group
from tankctl.analysis.profiles.tally import DepthTally, Tally

POOR_LENIENCY = 2.0
NOISE_RISE = 3.0  # a sound bench's traverses differ in their noise by under half of this
OF_THE_SHAPE = ("bench_changed", "repeats_disagree")
MESSAGES = {
    "bench_changed": "The signal changed for good between repeats {at}, and homing did not bring "
    "it back. Both sides of the change are averaged, except any that the report sets aside. "
    "Check whether the dipole, the electrode or the water level was disturbed, or an axis lost "
    "steps. More repeats will not mend it, so start a new run.",
    "repeats_disagree": "The traverses {at} would not agree, or stayed far noisier than the "
    "first, or the two directions have different shapes. So the run kept what it had. Look for a "
    "loose lead, a pump or a draught, and check that the carriage runs freely over the whole scan.",
    "poor_repeatability": "The repeats {at} differ by more than their noise, so a small stall "
    "could pass unseen. Calm the water, and tighten the carriage and the electrode's holder.",
    "noise_rose": "A traverse that is averaged {at} is far noisier than is usual, in part "
    "or throughout, so the errors there are wider. Look for a pump, a motor or a loose lead; "
    "`resume --add-repeats` takes more.",
    "position_unchecked": "Nothing vouches for the position {at}: lost steps would shift or "
    "distort the profile unseen, so the error of x is widened. Four repeats or more would vouch "
    "for it, and so would a working index flag, named as [daq] index.",
}


def repeat_findings(tally: Tally) -> list[Finding]:
    doubts = {mm: _doubts(tally, depth) for mm, depth in tally.depths.items() if depth.takes}
    is_mixed = any(map(_may_mix_shapes, tally.depths.values()))
    findings = []
    for code, message in MESSAGES.items():
        if depths_mm := [mm for mm in doubts if doubts[mm][code]]:
            kind = Distortion if is_mixed and code in OF_THE_SHAPE else Finding
            findings.append(kind(code, "warning", message.format(at=at_depths(depths_mm))))
    return findings


def unchanged_depths(tally: Tally) -> list[Group]:
    """Return what each depth keeps, except where a larger change, or hum, is named already."""
    return [d.kept for d in tally.depths.values() if not (d.agreement.bench_changed or _is_bent(d))]


def replaced_by_added(tally: Tally) -> Iterator[Finding]:
    """Warn where added repeats outvoted all that a finished run had averaged."""
    if depths_mm := [mm for mm, depth in tally.depths.items() if _is_replaced(depth)]:
        message = (
            f"The repeats that were added {at_depths(depths_mm)} agree with one another, but not "
            "with what the run had before, which is now set aside. Either the bench has changed "
            "since, or steps were lost then. The results from before are in the folder `earlier`. "
            "If you do not know which it was, check the bench and start a new run."
        )
        yield Finding("bench_changed", "warning", message)


def _may_mix_shapes(depth: DepthTally) -> bool:
    judged = depth.agreement
    return judged.bench_changed or judged.directions_differ or depth.averaged != depth.kept


def _is_replaced(depth: DepthTally) -> bool:
    outvoted = set(depth.set_aside) - depth.slipped - depth.agreement.spoiled.keys()
    is_all_new = all(take.is_added for take in depth.averaged)
    return (
        is_all_new and not depth.agreement.bench_changed and any(not t.is_added for t in outvoted)
    )


def _doubts(tally: Tally, depth: DepthTally) -> dict[str, bool]:
    # A rail hides the noise and makes the peak rough, so a clipped depth says nothing of either.
    whole = (d for d in tally.depths.values() if not _is_clipped(d))
    quietest_v = min(map(_usual_noise_v, [depth, *whole]))
    usual_v = min(_usual_noise_v(depth), max(quietest_v, depth.takes[0].trace.roughness_v))
    judged = depth.agreement
    highest_v = max((take.trace.noise.highest_v for take in depth.averaged), default=0)
    # How much hum is left in differs from depth to depth, so it is compared within each.
    loudest_v = max((take.trace.loudest_v for take in depth.averaged), default=0)
    stands_out = loudest_v > NOISE_RISE * median_low(take.trace.loudest_v for take in depth.takes)
    # Repeats that scatter past the widest limits, or are bent by hum, fall into groups by chance.
    has_changed = judged.bench_changed and judged.leniency < MOST_LENIENCY and not _is_bent(depth)
    is_unsettled = judged.bench_changed or (depth.is_spent and not depth.is_enough)
    return {
        "bench_changed": has_changed,
        "repeats_disagree": judged.directions_differ or (is_unsettled and not has_changed),
        "poor_repeatability": judged.leniency > POOR_LENIENCY,
        "noise_rose": (stands_out or highest_v > NOISE_RISE * usual_v) and not _is_clipped(depth),
        "position_unchecked": tally.doubt_mm(depth) > 0,
    }


def _is_clipped(depth: DepthTally) -> bool:
    return all(any(take.trace.clipped) for take in depth.takes)


def _is_bent(depth: DepthTally) -> bool:
    return all(100 * t.trace.beat_v > STRONG_BEAT_PERCENT * t.rms_v for t in depth.takes)


def _usual_noise_v(depth: DepthTally) -> float:
    return median_low(float(take.trace.noise.level_v.max()) for take in depth.takes)
