"""A concentric ring electrode's geometry, and means over its elements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tankctl.physics.arrays import Floats

Elements = Sequence[tuple[float, float]]
"""Inner and outer radius of each element in mm, disc first."""


def element_names(count: int) -> list[str]:
    return ["disc", *(f"ring{number}" for number in range(1, count))]


def mid_radii_mm(elements_mm: Elements) -> list[float]:
    """Return the rings' mid radii, leaving out the disc."""
    return [(inner + outer) / 2 for inner, outer in elements_mm[1:]]


@dataclass(frozen=True)
class AreaRule:
    """An area rule is points on an element's half with y > 0, and weights that give its mean."""

    x_mm: Floats
    y_mm: Floats
    weights: Floats


def area_rule(inner_mm: float, outer_mm: float, depth_mm: float, digits: float = 9) -> AreaRule:
    """Return a rule that is good to about `digits` for a source no nearer than `depth_mm`.

    It covers half the element: exact for a field that is even in y, and any other field is made
    even by averaging it with its mirror image.
    """
    decay = digits * np.log(10)
    half_width = max((outer_mm - inner_mm) / 2, 1e-12)
    # Both rules converge geometrically, at a rate set by the source's distance.
    radial = int(np.clip(np.ceil(decay / (2 * np.arcsinh(depth_mm / half_width))) + 1, 2, 64))
    angular_rate = 2 * np.arcsinh(depth_mm / (2 * max(outer_mm, 1e-12)))
    angular = int(np.clip(np.ceil(decay / angular_rate), 3, 512))
    nodes, node_weights = np.polynomial.legendre.leggauss(radial)
    radii = inner_mm + half_width * (nodes + 1)
    angles = np.pi * (np.arange(angular) + 0.5) / angular
    weights = np.repeat(node_weights * radii, angular)
    return AreaRule(
        np.outer(radii, np.cos(angles)).ravel(),
        np.outer(radii, np.sin(angles)).ravel(),
        weights / weights.sum(),
    )


def element_means(
    field: Callable[[Floats, Floats], Floats], elements_mm: Elements, x_mm: Floats, depth_mm: float
) -> Floats:
    """Average `field(x, y)`, even in y, over each element at each x, as (elements, points)."""
    rules = [area_rule(inner, outer, depth_mm) for inner, outer in elements_mm]
    return np.array([field(x_mm[:, None] + rule.x_mm, rule.y_mm) @ rule.weights for rule in rules])
