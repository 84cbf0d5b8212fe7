"""What a run's front end gives, and what it leaves out of reach."""

from tankctl.analysis.findings.wording import listed
from tankctl.analysis.results import Analysis
from tankctl.physics.estimators import DISC, channel_weights, estimator_weights
from tankctl.physics.front_end import FrontEnd
from tankctl.report.facts import RunFacts
from tankctl.report.series import estimator_label

_NO_DISC = (
    "The disc is not recorded by itself, so a bad contact on it, or a poor reference, cannot be "
    "told from a fault in the amplifier."
)
_ONE_CHANNEL = (
    "With one channel, a wrong gain, wrongly wired elements or a leaking lead may pass unnamed, "
    "and the depth rests on the profile's width alone."
)
_TWO_CHANNELS = "Of two channels whose gains differ, the fit cannot tell which is wrong."


def front_end_of(analysis: Analysis, facts: RunFacts) -> FrontEnd:
    if analysis.depths:
        return analysis.depths[0].front_end
    kind = facts.rig.daq.front_end if facts.rig else "elements"
    return FrontEnd(kind, len(facts.protocol.electrode.elements_mm))


def unavailable_curves(analysis: Analysis, facts: RunFacts) -> list[str]:
    """Name the curves that this electrode would give if each element had its own channel."""
    front_end, electrode = front_end_of(analysis, facts), facts.protocol.electrode
    if front_end.is_direct:
        return []
    formed = channel_weights(electrode.elements_mm, front_end, electrode.weights)
    names = [DISC, *estimator_weights(electrode.elements_mm), *electrode.weights]
    return [name for name in names if name not in formed]


def front_end_limits(analysis: Analysis, facts: RunFacts) -> list[str]:
    """Say which curves the channels cannot give, and what they cannot diagnose."""
    front_end = front_end_of(analysis, facts)
    if front_end.is_direct:
        return [_ONE_CHANNEL] * (front_end.channels == 1)
    missing = [estimator_label(name) for name in unavailable_curves(analysis, facts)]
    return [
        f"This front end cannot give the {listed(missing)} curve{'s' * (len(missing) > 1)}.",
        _NO_DISC,
        *{1: [_ONE_CHANNEL], 2: [_TWO_CHANNELS]}.get(front_end.channels, []),
    ]
