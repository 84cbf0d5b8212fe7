"""Which of several methods scores lowest, and whether the tests bear it out."""

from collections.abc import Mapping

from tankctl.analysis.measures.significance import compare_groups
from tankctl.physics.arrays import Floats
from tankctl.report.outcome import Row, pair_rows


def lowest(groups: Mapping[str, Floats], level: float) -> tuple[str, bool, list[Row]]:
    """Return the lowest group, whether it differs from all others, and the Bonferroni pairs."""
    name = min(groups, key=lambda group: groups[group].mean())
    pairs = pair_rows(compare_groups(groups, level))
    tests = [pair["significant"] for pair in pairs if name in (pair["first"], pair["second"])]
    return name, bool(tests) and all(tests), pairs
