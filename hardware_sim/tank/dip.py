"""How an electrode that dips under the surface, or lifts a meniscus, reads the field.

By reciprocity an element reads the field wherever a current fed into it would enter the open
water. That current is found by axisymmetric finite volumes. The open water begins at the
electrode's face when it dips, and at the foot of the meniscus when it lifts.
"""

from math import ceil, log, pi

import numpy as np
from scipy.linalg import solveh_banded

from hardware_sim.carriage import Floats

FINEST_MM = 0.03  # at the corner of the electrode's board
GROWTH = 1.25  # from one cell to the next
FACE_CELLS = 40  # at least so many lie under the electrode
REACH_MM = 600.0
CAPILLARY_MM = 2.7  # of water: a meniscus falls by a factor of e in this distance


def _graded(length_mm: float, widest_mm: float = np.inf) -> Floats:
    """Return cell edges from 0 to the length, with the finest cells at 0."""
    count = ceil(log(1 + length_mm / FINEST_MM, GROWTH)) + FACE_CELLS
    edges_mm = np.cumsum(np.minimum(FINEST_MM * GROWTH ** np.arange(count), widest_mm))
    edges_mm = np.append(0, edges_mm[: np.searchsorted(edges_mm, length_mm) + 1])
    return np.asarray(edges_mm * length_mm / edges_mm[-1])


def diverted_current(
    elements_mm: tuple[tuple[float, float], ...], board_mm: float, dip_mm: float
) -> tuple[Floats, Floats]:
    """Return radii, and the share of each element's current that the dip moves to each."""
    under_mm = board_mm - _graded(board_mm, board_mm / FACE_CELLS)[::-1]
    r_mm = np.append(under_mm, board_mm + _graded(REACH_MM)[1:])
    step_mm = _graded(abs(dip_mm))
    z_mm = np.append(-step_mm[::-1], _graded(REACH_MM)[1:])  # downwards
    first_open = len(step_mm) - 1
    radii_mm, heights_mm = (r_mm[1:] + r_mm[:-1]) / 2, np.diff(z_mm)
    areas_mm2 = pi * np.diff(r_mm**2)

    wet = np.ones((len(radii_mm), len(heights_mm)), dtype=bool)
    if dip_mm > 0:
        wet[radii_mm < board_mm, :first_open] = False
    else:
        meniscus_mm = dip_mm * np.exp(-np.maximum(radii_mm - board_mm, 0) / CAPILLARY_MM)
        wet[:] = z_mm[:-1] + heights_mm / 2 > meniscus_mm[:, None]
    down, out = np.zeros((2, *wet.shape))  # conductances to the next cell
    down[:, :-1] = areas_mm2[:, None] / ((heights_mm[1:] + heights_mm[:-1]) / 2)
    down[:, :-1] *= wet[:, 1:] & wet[:, :-1]
    out[:-1] = (2 * pi * r_mm[1:-1] / np.diff(radii_mm))[:, None] * heights_mm
    out[:-1] *= wet[1:] & wet[:-1]
    own = down + np.roll(down, 1, axis=1) + out + np.roll(out, 1, axis=0) + ~wet
    own[:, -1] += areas_mm2 / heights_mm[-1]  # the current leaves far below
    bands = np.zeros((len(heights_mm) + 1, wet.size))
    bands[0], bands[1], bands[-1] = own.ravel(), -down.ravel(), -out.ravel()

    covered = np.array([np.diff(np.clip(r_mm, *element) ** 2) for element in elements_mm]).T
    fed = np.zeros((*wet.shape, len(elements_mm)))
    fed[:, first_open if dip_mm > 0 else 0] = covered / covered.sum(axis=0)
    volts = solveh_banded(bands, fed.reshape(wet.size, -1), lower=True).reshape(fed.shape)
    entering = down[:, first_open - 1, None] * (volts[:, first_open - 1] - volts[:, first_open])
    return radii_mm, (entering - fed[:, :first_open].sum(axis=1)).T
