"""Laplacian estimators, as weights on the elements' potentials."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import Elements, mid_radii_mm
from tankctl.physics.front_end import TRIPOLAR_SUM, FrontEnd

DISC = "disc"  # the potential itself, which is what a conventional electrode reads
NAME_BY_RINGS = {
    1: "bipolar",
    2: "tripolar",
    3: "quadripolar",
    4: "quintopolar",
    5: "sextopolar",
    6: "septapolar",
}


def integer_weights(radii: Sequence[int]) -> list[int]:
    """Return the smallest whole weights on thin rings that cancel the terms r⁴ to r²ⁿ."""
    exact = [
        1 / (Fraction(r) ** 4 * math.prod(other**2 - r**2 for other in radii if other != r))
        for r in radii
    ]
    common_denominator = math.lcm(*(weight.denominator for weight in exact))
    whole = [int(weight * common_denominator) for weight in exact]
    return [weight // math.gcd(*whole) for weight in whole]


def ring_weights(radii_mm: Sequence[float]) -> Floats:
    """Return weights per mm² on (ring − disc), for thin rings round a point."""
    return optimal_weights([(0, 0), *((radius, radius) for radius in radii_mm)])


def optimal_weights(elements_mm: Elements) -> Floats:
    """Return weights per mm² on (ring − disc) that allow for the elements' widths."""
    rings = len(elements_mm) - 1
    scale_mm = elements_mm[-1][1]  # keeps the system well conditioned
    moments = np.array(
        [
            [_mean_power(inner / scale_mm, outer / scale_mm, k) for inner, outer in elements_mm]
            for k in range(1, rings + 1)
        ]
    )
    wanted = np.zeros(rings)
    wanted[0] = 4 / scale_mm**2
    return np.asarray(np.linalg.solve(moments[:, 1:] - moments[:, :1], wanted), dtype=np.float64)


def estimator_weights(elements_mm: Elements) -> dict[str, Floats]:
    """Return every estimator that the electrode allows, as weights per mm² on its elements.

    The disc's weight comes first. An estimator with fewer rings than the electrode uses the
    outermost, so all share one diameter.
    """
    radii = mid_radii_mm(elements_mm)
    if not radii:
        return {}
    on_rings = {}
    for used in range(1, len(radii) + 1):
        unused = [0.0] * (len(radii) - used)
        if used == 2 and math.isclose(radii[-1], 2 * radii[-2], rel_tol=0.01):
            # Only with the outer radius twice the middle one is this a Laplacian.
            on_rings["quasi_bipolar"] = np.array([*unused, -4, 2]) / radii[-2] ** 2
        on_rings[NAME_BY_RINGS[used]] = np.array([*unused, *ring_weights(radii[-used:])])
    on_rings["optimal"] = optimal_weights(elements_mm)
    return {name: _on_elements(weights) for name, weights in on_rings.items()}


def scaled_weights(
    elements_mm: Elements, on_rings: Mapping[str, Sequence[float]]
) -> dict[str, Floats]:
    """Scale weights on (ring − disc) to a Laplacian, as weights per mm² on the elements."""
    squares_mm2 = np.square(mid_radii_mm(elements_mm))
    return {
        name: _on_elements(4 * np.array(weights) / (squares_mm2 @ weights))
        for name, weights in on_rings.items()
    }


def channel_weights(
    elements_mm: Elements, front_end: FrontEnd, own: Mapping[str, Sequence[float]] | None = None
) -> dict[str, Floats]:
    """Return the estimators that a front end's channels can form, as weights per mm² on them."""
    on_elements = estimator_weights(elements_mm) | scaled_weights(elements_mm, own or {})
    if front_end.is_direct:
        return on_elements
    if front_end.kind == "tripolar":  # its sum is fixed, whatever would suit the rings
        on_elements |= scaled_weights(elements_mm, {"tripolar": TRIPOLAR_SUM[1:]})
    matrix = np.array(front_end.matrix)
    nearest = {name: weights @ np.linalg.pinv(matrix) for name, weights in on_elements.items()}
    return {
        name: weights
        for name, weights in nearest.items()
        if np.allclose(weights @ matrix, on_elements[name], 0, 1e-9 * abs(on_elements[name]).max())
    }


def _on_elements(on_rings: Floats) -> Floats:
    return np.array([-on_rings.sum(), *on_rings])


def _mean_power(inner: float, outer: float, k: int) -> float:
    """Return the mean of r^(2k) over an annulus, in a form that holds at zero width."""
    return sum(inner ** (2 * j) * outer ** (2 * (k - j)) for j in range(k + 1)) / (k + 1)
