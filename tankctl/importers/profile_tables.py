"""Reading tables of potentials against position as traverses."""

import numpy as np
from numpy.typing import NDArray

from tankctl.config import limits
from tankctl.config.protocol import Protocol
from tankctl.errors import InputError
from tankctl.importers.depths import row_depths_mm
from tankctl.importers.selection import Selection
from tankctl.physics.arrays import Floats
from tankctl.records.recording import PointTable

FEWEST_POINTS = 5
MAX_TRAVERSES = 100_000

Rows = NDArray[np.intp]


def point_tables(
    selection: Selection, protocol: Protocol, depth_mm: float | None
) -> list[PointTable]:
    """Split a table into traverses, by depth and then by repeat, which is yet to be numbered."""
    axes = [channel for role, channel in selection.others.items() if role != "drive"]
    count = max(len(channel.values) for channel in (*selection.elements, *axes))
    depths_mm = row_depths_mm(selection, count, protocol, depth_mm)
    repeats = _repeats(selection, count)
    x_mm = selection.millimetres("x", count)
    volts = selection.volts(count, protocol.drive.amplitude_vpp)
    order = np.lexsort((x_mm, repeats, depths_mm))
    starts = np.flatnonzero((np.diff(depths_mm[order]) != 0) | (np.diff(repeats[order]) != 0)) + 1
    if len(starts) >= MAX_TRAVERSES:
        raise InputError(
            f"{selection.data.path} has {len(starts) + 1:,} traverses, past the limit of "
            f"{MAX_TRAVERSES:,}",
            "Give the same depth and repeat throughout a traverse, or split the table.",
        )
    traverses = _without_unfinished(selection, np.split(order, starts), x_mm, count)
    for rows in traverses:
        _check_points(selection, rows, x_mm[rows], protocol)
    _note_stated_errors(selection)
    return [
        PointTable(float(depths_mm[rows[0]]), 0, x_mm[rows], volts[:, rows], tuple(selection.roles))
        for rows in traverses
    ]


def _note_stated_errors(selection: Selection) -> None:
    headings = {channel.heading for channel in selection.data.channels}
    if stated := [name for e in selection.elements if (name := f"{e.heading}_se") in headings]:
        selection.data.notes.append(
            f"The errors in {', '.join(stated)} are not read. Noise is estimated from the points "
            "alone, which hides hum, blur and the scatter of repeats that were averaged. If this "
            "is a run's profiles.csv, trust the errors and the verdict of that run over these."
        )


def _repeats(selection: Selection, count: int) -> Floats:
    if "repeat" not in selection.others:
        return np.zeros(count)
    column = selection.others["repeat"]
    repeats = selection.numbers(column, count)
    if len(wrong := np.flatnonzero(repeats % 1)):
        row = int(wrong[0])
        problem = f"{repeats[row]:g} is not a whole number"
        raise selection.refusal(column, row, problem, "Number the repeats 1, 2, 3, ...")
    return repeats


def _without_unfinished(
    selection: Selection, traverses: list[Rows], x_mm: Floats, count: int
) -> list[Rows]:
    """Drop the traverse that ends the file, if it is only the start of those before it."""
    last = next(rows for rows in traverses if rows.max() == count - 1)
    earlier = [rows for rows in traverses if rows is not last]
    if not earlier or last.min() != count - len(last):
        return traverses
    before = np.sort(max(earlier, key=np.max))
    begun_mm, whole_mm = x_mm[np.sort(last)], x_mm[before]
    is_start = len(last) < len(before) and any(
        np.array_equal(begun_mm, way[: len(last)]) for way in (whole_mm, whole_mm[::-1])
    )
    if not is_start:
        return traverses
    selection.data.notes.append(
        f"The last traverse, from {selection.others['x'].row(int(last.min()))}, stops after "
        f"{len(last)} of {len(before)} points and was dropped."
    )
    return earlier


def _check_points(selection: Selection, rows: Rows, x_mm: Floats, protocol: Protocol) -> None:
    column = selection.others["x"]
    if len(twice := np.flatnonzero(np.diff(x_mm) == 0)):
        first, second = (int(row) for row in rows[twice[0] : twice[0] + 2])
        raise selection.refusal(
            column,
            second,
            f"x = {x_mm[twice[0]]:g} mm is a duplicate of {column.row(first)}",
            "Delete one of the rows, or tell them apart with depth_mm and repeat columns.",
        )
    if not FEWEST_POINTS <= len(rows) <= limits.MAX_POINTS:
        raise selection.refusal(
            column,
            int(rows.min()),
            f"this traverse has {len(rows):,} points, outside the limits of {FEWEST_POINTS} to "
            f"{limits.MAX_POINTS:,}",
            "Give one row for each point, and the same depth and repeat throughout a traverse.",
        )
    if not 1 / 8 < np.ptp(x_mm) / protocol.scan.length_mm < 8:
        raise selection.refusal(
            column,
            int(rows.min()),
            f"x spans {np.ptp(x_mm):g} mm, and the protocol's scan {protocol.scan.length_mm:g} mm",
            "Put the unit in the heading, as in `x (cm)`, or correct start_mm and stop_mm.",
        )
