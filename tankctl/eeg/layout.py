"""Placing sites on a map, and finding their neighbours."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from tankctl.physics.montage import STEP_DEG, sites_64

Places = Mapping[str, tuple[float, float]]
"""A place is measured rightwards and forwards, in about the distance between neighbours."""

NEIGHBOUR_REACH = 1.35  # times the nearest site's distance; short of a grid's diagonal
_GRID_NAME = re.compile(r"r(?:ow)? ?(\d{1,2})[ _]?c(?:ol)? ?(\d{1,2})", re.IGNORECASE)
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


def place_sites(names: Sequence[str], columns: int | None) -> Places:
    """Place sites in rows of `columns`, or by names like r2c3 or Cz. Others get no place."""
    if columns:
        return {name: (index % columns, -(index // columns)) for index, name in enumerate(names)}
    on_grid = {n: (int(m[2]), -int(m[1])) for n in names if (m := _GRID_NAME.fullmatch(n))}
    cap = {name.lower(): _from_above(*site) for name, site in sites_64().items()}
    cap |= {old: cap[new] for old, new in _OLD_NAMES.items()}
    keys = {name: re.sub(r"^eeg |-\w+$|\.+$", "", name.lower()) for name in names}
    return on_grid or {name: cap[key] for name, key in keys.items() if key in cap}


def neighbours(name: str, places: Places) -> list[str]:
    if name not in places:
        return []
    away = {other: d for other in places if (d := math.dist(places[name], places[other])) > 0}
    return [other for other in away if away[other] <= NEIGHBOUR_REACH * min(away.values())]


def _from_above(x: float, y: float, z: float) -> tuple[float, float]:
    steps, azimuth = np.degrees(np.arccos(np.clip(z, -1, 1))) / STEP_DEG, math.atan2(y, x)
    return steps * math.cos(azimuth), steps * math.sin(azimuth)
