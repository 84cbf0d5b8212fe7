"""Finding the depth at which an imported traverse was taken."""

import numpy as np

from tankctl.config.protocol import Protocol
from tankctl.errors import InputError
from tankctl.importers.selection import Selection
from tankctl.physics.arrays import Floats

DEEPEST_MM = 10_000


def row_depths_mm(
    selection: Selection, rows: int, protocol: Protocol, depth_mm: float | None
) -> Floats:
    """Take each row's depth from its column, or `--depth`, or the protocol's only depth."""
    if "depth" in selection.others:
        return _column_mm(selection, rows, protocol, depth_mm)
    if depth_mm is None:
        depth_mm, *others = protocol.scan.depths_mm
        if others:
            raise InputError(
                f"{selection.data.path} does not say its depth, and the protocol has "
                f"{len(protocol.scan.depths_mm)} depths",
                "Give it with --depth MM, or add a depth_mm column.",
            )
    if not protocol.dipole.separation_mm / 2 < depth_mm <= DEEPEST_MM:
        raise InputError(f"--depth {depth_mm:g} is not a possible depth", _remedy(protocol))
    return np.full(rows, float(depth_mm))


def _column_mm(
    selection: Selection, rows: int, protocol: Protocol, depth_mm: float | None
) -> Floats:
    # To the micrometre, so that single precision does not make a new depth of 10.1.
    depths_mm = np.round(selection.millimetres("depth", rows), 3)
    wrong = (depths_mm <= protocol.dipole.separation_mm / 2) | (depths_mm > DEEPEST_MM)
    problem, remedy = "is not a possible depth", _remedy(protocol)
    if depth_mm is not None and not wrong.any():
        wrong = ~np.isclose(depths_mm, depth_mm, rtol=0, atol=1e-3)
        problem, remedy = f"disagrees with --depth {depth_mm:g}", "Leave --depth out."
    if wrong.any():
        row = int(wrong.argmax())
        column = selection.others["depth"]
        raise selection.refusal(column, row, f"{depths_mm[row]:g} mm {problem}", remedy)
    return depths_mm


def _remedy(protocol: Protocol) -> str:
    least_mm = protocol.dipole.separation_mm / 2
    return f"Give the distance below the surface, between {least_mm:g} and {DEEPEST_MM:,} mm."
