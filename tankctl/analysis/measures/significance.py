"""One-way ANOVA and Bonferroni-corrected pairs, as the papers use them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from tankctl.physics.arrays import Floats

LEVEL = 0.01


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    difference: float  # mean of the first less mean of the second
    p: float  # already multiplied by the number of pairs
    significant: bool


@dataclass(frozen=True)
class GroupComparison:
    f: float
    p: float
    pairs: tuple[Pair, ...]


def compare_groups(groups: Mapping[str, Floats], level: float = LEVEL) -> GroupComparison | None:
    """Test the groups, and each pair by the pooled variance. Without scatter, return None."""
    sizes = {name: len(values) for name, values in groups.items()}
    if len(groups) < 2 or min(sizes.values()) < 2:
        return None
    means = {name: float(np.mean(values)) for name, values in groups.items()}
    freedom = sum(sizes.values()) - len(groups)
    within = sum(float(np.sum((groups[name] - means[name]) ** 2)) for name in groups) / freedom
    if not within > 0:
        return None
    grand_mean = sum(sizes[name] * means[name] for name in groups) / sum(sizes.values())
    between = sum(sizes[name] * (means[name] - grand_mean) ** 2 for name in groups)
    f = between / (len(groups) - 1) / within
    names = list(combinations(groups, 2))
    pairs = []
    for first, second in names:
        difference = means[first] - means[second]
        t = difference / np.sqrt(within * (1 / sizes[first] + 1 / sizes[second]))
        p = min(1.0, 2 * float(special.stdtr(freedom, -abs(t))) * len(names))
        pairs.append(Pair(first, second, difference, p, p < level))
    return GroupComparison(f, float(special.fdtrc(len(groups) - 1, freedom, f)), tuple(pairs))
