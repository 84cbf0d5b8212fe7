"""Whether a depth may end early, because its standard error has met the protocol's target."""

from collections.abc import Sequence

import numpy as np

from tankctl.analysis.profiles.averaging import average_profiles, combine
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.outline import Outline
from tankctl.config.protocol import FEWEST_REPEATS_FOR_TARGET, Protocol
from tankctl.physics.estimators import NAME_BY_RINGS, channel_weights
from tankctl.physics.front_end import FrontEnd


def meets_target(kept: Sequence[Outline], gap_mm: float, protocol: Protocol) -> bool:
    percent = protocol.scan.target_se_percent
    is_uneven = protocol.scan.bidirectional and sum(take.direction for take in kept) != 0
    if not percent or len(kept) < FEWEST_REPEATS_FOR_TARGET or is_uneven:
        return False
    return se_percent(kept, gap_mm, protocol) < percent


def se_percent(kept: Sequence[Outline], gap_mm: float, protocol: Protocol) -> float:
    """Return the highest-order estimator's rms error, as a share of its peak."""
    elements_mm = protocol.electrode.elements_mm
    front_end = FrontEnd.of(len(elements_mm), len(kept[0].volts))
    highest = NAME_BY_RINGS.get(len(elements_mm) - 1, "")  # a plain disc has only itself
    weights = channel_weights(elements_mm, front_end).get(highest, np.ones(1))
    profiles = [to_profile(take.trace, protocol, gap_mm / 2) for take in kept]
    mean, se = combine(average_profiles(profiles).profiles, weights[None])
    return float(100 * np.sqrt(np.mean(se**2)) / (np.abs(mean).max() + 1e-30))
