"""The name, colour and marker of each estimator and element, the same wherever it is shown."""

from collections.abc import Iterable

from tankctl.physics.estimators import DISC
from tankctl.physics.front_end import FrontEnd
from tankctl.report.charts import Look

NEUTRAL = Look("#8C8C8C")  # for what belongs to no one estimator or element
# The first of these are Okabe and Ito's, which colour-blind readers can tell apart.
_BUILT_IN = {
    DISC: Look("#333333", "o"),
    "bipolar": Look("#0072B2", "s"),
    "quasi_bipolar": Look("#E69F00", "D"),
    "tripolar": Look("#009E73", "^"),
    "quadripolar": Look("#CC79A7", "v"),
    "quintopolar": Look("#56B4E9", "<"),
    "sextopolar": Look("#999933", ">"),
    "septapolar": Look("#332288", "p"),
    "optimal": Look("#D55E00", "X"),
}
_OWN = (Look("#882255", "P"), Look("#225555", "*"), Look("#EE3377", "h"), Look("#666600", "d"))
_RINGS = ("#7B3294", "#A6761D", "#C2A5CF", "#5C3A12", "#40004B", "#DFC27D")


def estimator_label(name: str) -> str:
    return name.replace("_", "-") if name in _BUILT_IN else name


def estimator_look(name: str, own_names: Iterable[str]) -> Look:
    return _BUILT_IN.get(name) or _OWN[list(own_names).index(name) % len(_OWN)]


def element_label(index: int) -> str:
    return f"ring {index}" if index else DISC


def channel_label(name: str) -> str:
    return name.replace("ring", "ring ").replace("_", " ")


def channel_look(front_end: FrontEnd, index: int) -> Look:
    """Return the look of the element that a channel carries, or of the estimator that it is."""
    ring = index - front_end.is_direct
    return _BUILT_IN.get(front_end.names[index]) or Look(_RINGS[ring % len(_RINGS)])
