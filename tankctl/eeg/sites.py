"""Finding which channels belong to one electrode, and the derivations that they allow."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tankctl.eeg.recording import Channel, distinct
from tankctl.errors import InputError
from tankctl.importers.units import split_unit
from tankctl.physics.arrays import Floats

# Everything recorded or derived is a weighting of the disc, middle and outer potentials.
DERIVATIONS = {
    "disc": (1 / 3, 1 / 3, 1 / 3),  # the elements shorted
    "bipolar": (-1, 0, 1),
    "quasi_bipolar": (0.5, -1, 0.5),
    "tripolar": (-15, 16, -1),
}
DIFFERENCES = ((-1, 1, 0), (-1, 0, 1))
ELEMENTS = ((1, 0, 0), (0, 1, 0), (0, 0, 1))

_DISC = r"(?:(?:cent(?:re|er|ral) |inner )?dis[ck]|cent(?:re|er|ral)|ring ?0|d)"
_MIDDLE = r"(?:(?:middle|mid)(?: ?ring)?|inner ?ring|ring ?1|m)"
_OUTER = r"(?:out(?:er)?(?: ?ring)?|ring ?2|o)"
_LESS_DISC = rf" ?(?:minus ?)?{_DISC}"
_ROLES = {
    DIFFERENCES[0]: _MIDDLE + _LESS_DISC,
    DIFFERENCES[1]: _OUTER + _LESS_DISC,
    ELEMENTS[0]: _DISC,
    ELEMENTS[1]: _MIDDLE,
    ELEMENTS[2]: _OUTER,
}
Role = tuple[int, int, int]


@dataclass(frozen=True)
class Site:
    name: str  # empty if its channels name only their elements
    channels: Sequence[Channel]
    weights: Mapping[str, Floats]  # on the channels, for each derivation


def ring_site(name: str, channels: Mapping[Role, Channel]) -> Site:
    """Make a site with every derivation that these channels allow; there may be none."""
    recorded = np.array(list(channels), dtype=float).T
    weights = {}
    for derivation, wanted in DERIVATIONS.items():
        solution = np.linalg.lstsq(recorded, np.array(wanted, dtype=float))[0]
        if np.allclose(recorded @ solution, wanted):
            weights[derivation] = solution
    return Site(name, list(channels.values()), weights)


def find_sites(channels: Sequence[Channel]) -> list[Site]:
    """Find ring electrodes by their channels' names; with none, each channel is a disc."""
    groups: dict[str, dict[Role, Channel]] = {}
    for channel in channels:
        if found := _site_and_role(channel.name):
            name, role = found
            if (earlier := groups.setdefault(name, {}).setdefault(role, channel)) is not channel:
                raise InputError(
                    f"Channels {earlier.name!r} and {channel.name!r} name the same element",
                    "Rename one, or choose with --channels.",
                )
    rings = [site for name, group in groups.items() if (site := ring_site(name, group)).weights]
    if rings:
        return rings
    names = distinct([split_unit(channel.name)[0] for channel in channels])
    return [Site(n, [c], {"disc": np.ones(1)}) for n, c in zip(names, channels, strict=True)]


def _site_and_role(heading: str) -> tuple[str, Role] | None:
    """Read the site and element from a name such as `Cz_ring1 (uV)`, `outer C3` or `m-d`."""
    words = re.sub(r"[\W_]+", " ", split_unit(heading)[0]).strip().removeprefix("EEG ")
    for form in ("(?:(.*?) )??{}", "{} (.*)"):
        for role, pattern in _ROLES.items():
            if match := re.fullmatch(form.format(pattern), words, re.IGNORECASE):
                return match[1] or "", role
    return None
