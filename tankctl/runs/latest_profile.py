"""A run's newest traverses give a quick look at a depth, without analysing the whole run."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.profile import Profile
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.physics.front_end import FrontEnd
from tankctl.records.slot import Slot
from tankctl.store.history import RawFile, read_history
from tankctl.store.inventory import Sound, read_listed
from tankctl.store.manifest import read_manifest

NEWEST = 20  # so that a look costs no more at the end of a night than at its start


@dataclass(frozen=True)
class LatestProfile:
    depth_mm: float
    depths_mm: list[float]  # all that have been begun
    traverses: int  # in the mean
    x_mm: list[float]
    volts: dict[str, list[float]]  # for each channel


def latest_profile(folder: Path, depth_mm: float | None = None) -> LatestProfile | None:
    """Average the newest traverses at a depth, or at the depth that the run has reached."""
    accepted = read_history(folder).accepted
    depths_mm = list(dict.fromkeys(slot.depth_mm for slot in accepted))
    if not depths_mm:
        return None
    if depth_mm is None or depth_mm not in depths_mm:
        depth_mm = next(reversed(accepted)).depth_mm
    slots = [slot for slot in accepted if slot.depth_mm == depth_mm][-NEWEST:]
    profiles = [each for slot in slots if (each := _profile(folder, slot, accepted[slot]))]
    if not profiles:
        return None
    x_mm = max((each.x_mm for each in profiles), key=len)
    whole = [each.volts for each in profiles if np.array_equal(each.x_mm, x_mm)]
    mean = np.mean(whole, axis=0)
    elements = len(read_manifest(folder).protocol.electrode.elements_mm)
    volts = dict(zip(FrontEnd.of(elements, len(mean)).names, mean.tolist(), strict=True))
    return LatestProfile(depth_mm, depths_mm, len(whole), x_mm.tolist(), volts)


@lru_cache(maxsize=5 * NEWEST)
def _profile(folder: Path, slot: Slot, file: RawFile) -> Profile | None:
    found, protocol = read_listed(folder, slot, file), read_manifest(folder).protocol
    if not isinstance(found, Sound):
        return None
    return to_profile(demodulate(found.record, protocol), protocol)
