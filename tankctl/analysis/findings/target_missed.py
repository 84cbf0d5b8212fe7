"""A depth that took all its repeats, and still has more error than the protocol asked for."""

import math
from collections.abc import Iterable, Iterator

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.profiles.tally import Tally
from tankctl.analysis.profiles.target_error import se_percent
from tankctl.config.limits import MAX_REPEATS


def target_missed(tally: Tally, depths_mm: Iterable[float]) -> Iterator[Finding]:
    if not (target := tally.protocol.scan.target_se_percent):
        return
    closed = {mm: tally.depths[mm] for mm in depths_mm if tally.depths[mm].is_closed}
    reached = {
        mm: se_percent(depth.averaged, depth.agreement.gap_mm, tally.protocol)
        for mm, depth in closed.items()
    }
    if not (missed := {mm: percent for mm, percent in reached.items() if percent >= target}):
        return
    # The error falls as the root of the number of repeats.
    more = max(len(closed[mm].averaged) * ((missed[mm] / target) ** 2 - 1) for mm in missed)
    remedy = f"`resume --add-repeats {max(math.ceil(more), 2)}` should about meet it."
    if more > MAX_REPEATS / 2:
        remedy = (
            "It would take thousands of repeats to meet it. Check the signal, and that the target "
            "is in percent, not a fraction."
        )
    message = (
        f"The standard error {at_depths(list(missed))} is still up to {max(missed.values()):.3g} % "
        f"of the peak, and target_se_percent is {target:g}. {remedy}"
    )
    yield Finding("target_missed", "warning", message)
