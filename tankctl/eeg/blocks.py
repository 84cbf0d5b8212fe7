"""Each recording is a block of simultaneous sites. Blocks are aligned on their own events."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from tankctl.eeg.events import EventChoice, find_events
from tankctl.eeg.measures import mutual_information
from tankctl.eeg.recording import Channel, Recording, common_unit, distinct, listed, without_defects
from tankctl.eeg.sites import DERIVATIONS, DIFFERENCES, ELEMENTS, Site, find_sites, ring_site
from tankctl.eeg.stuck import stuck_warnings
from tankctl.eeg.windows import Counts, Trace, WindowSettings, cut_windows
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats

MAX_SITES = 256


@dataclass(frozen=True)
class ChannelChoice:
    """The flags choose channels; where all are empty, sites are found by their names."""

    channels: Sequence[str]
    elements: Sequence[str]
    differences: Sequence[str]


@dataclass(frozen=True)
class Block:
    name: str
    event: str
    counts: Counts
    channels: Sequence[Channel]
    sites: Sequence[str]  # in order, with any that were left out, which keep their place in a grid
    averages: Mapping[Trace, Floats]
    information: Mapping[tuple[str, str, str], float]  # by derivation and two sites
    warnings: Sequence[str]


def average_blocks(
    recordings: Sequence[Recording],
    channels: ChannelChoice,
    events: EventChoice,
    settings: WindowSettings,
    bins: int,
) -> list[Block]:
    first = recordings[0]
    for other in recordings[1:]:
        if not math.isclose(other.rate_hz, first.rate_hz, rel_tol=1e-5):
            raise InputError(
                f"{first.place} has a rate of {first.rate_hz:g} S/s and {other.place} of "
                f"{other.rate_hz:g} S/s",
                "Give blocks that were recorded at one rate.",
            )
    names = distinct([f"{r.path.stem}/{r.group}" if r.group else r.path.stem for r in recordings])
    return [
        _block(name, replace(recording, rate_hz=first.rate_hz), channels, events, settings, bins)
        for name, recording in zip(names, recordings, strict=True)
    ]


def _block(
    name: str,
    recording: Recording,
    channel_choice: ChannelChoice,
    event_choice: EventChoice,
    settings: WindowSettings,
    bins: int,
) -> Block:
    events = find_events(recording, event_choice)
    others = [channel for channel in recording.channels if channel is not events.switch]
    found, warnings = _sites(name, replace(recording, channels=others), channel_choice)
    sound, left_out = without_defects({each: site.channels for each, site in found.items()})
    sites = [replace(found[each], name=each) for each in sound]
    used = [channel for site in sites for channel in site.channels]
    warnings += [*left_out, *events.warnings, *stuck_warnings(used, recording.rate_hz)]
    if common_unit(used) != "µV" and settings.reject_uv is not None:
        raise InputError(
            f"{recording.place} gives no unit, so --reject-uv cannot be applied", "Give --unit."
        )
    traces, counts = cut_windows(recording, sites, events, settings)
    if counts.rejected > counts.averaged:
        warnings.append(f"{name}: more than half of the windows were rejected as artefacts.")
    information: dict[tuple[str, str, str], float] = {}
    for derivation in DERIVATIONS:
        having = [site.name for site in sites if derivation in site.weights]
        nats = mutual_information([traces[site, derivation] for site in having], bins)
        keys = [(derivation, *pair) for pair in combinations(having, 2)]
        information |= zip(keys, nats, strict=True)
    averages = {trace: windows.mean(axis=0) for trace, windows in traces.items()}
    return Block(name, events.source, counts, used, list(found), averages, information, warnings)


def _sites(
    block: str, recording: Recording, choice: ChannelChoice
) -> tuple[dict[str, Site], list[str]]:
    """Find a block's sites. One that has no name of its own takes the block's."""
    if sum(map(bool, vars(choice).values())) > 1:
        raise InputError("--channels, --elements and --differences clash", "Give one of them.")
    warnings = []
    if names := choice.elements or choice.differences:
        roles = ELEMENTS if choice.elements else DIFFERENCES
        channels = recording.signals(names)
        if len(channels) != len(roles):
            raise InputError(
                f"{len(channels)} different channels are named for one electrode",
                "Give three to --elements, or two to --differences.",
            )
        sites = [ring_site("", dict(zip(roles, channels, strict=True)))]
    else:
        channels = recording.signals(choice.channels)
        sites = find_sites(channels)
        used = {channel.name for site in sites for channel in site.channels}
        if spare := [channel for channel in channels if channel.name not in used]:
            warnings.append(f"Left out, as no part of a whole ring electrode: {listed(spare)}.")
    if len(sites) > MAX_SITES:
        raise InputError(
            f"{recording.place} has {len(sites)} sites, past the limit of {MAX_SITES}",
            "Choose fewer with --channels.",
        )
    return {site.name or block: site for site in sites}, warnings
