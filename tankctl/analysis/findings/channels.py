"""Channels that are dead, carry the wrong element, or are all upside down."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.wording import at_depths, listed
from tankctl.analysis.fit.misfit import misfit
from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.single import FirstLook
from tankctl.analysis.fit.solver import Solution
from tankctl.analysis.fit.start import match
from tankctl.physics.arrays import Floats
from tankctl.physics.tank import Source

MOST_LEAN_RAD = np.radians(30)
_CHECK_LEAD = "Check its lead, its input and its amplifier, and that the element is clean and wet."


def dead_channels(looks: Sequence[FirstLook]) -> list[Finding]:
    dead_at: dict[int, list[float]] = {}
    for look in looks:
        # A wide board can lead the search too deep, where no ring's profile would be flat.
        nominal = replace(look.source, depth_mm=look.model.observed.depth_mm)
        for channel in _silent(look.model, look.source) & _silent(look.model, nominal):
            dead_at.setdefault(channel, []).append(nominal.depth_mm)
    names = looks[0].model.front_end.names
    return [
        Finding(
            "dead_channel",
            "error",
            f"The {names[channel]} channel shows next to nothing of the dipole "
            f"{at_depths(depths_mm)}, where it should. {_CHECK_LEAD}",
        )
        for channel, depths_mm in sorted(dead_at.items())
    ]


def miswired(model: DepthModel) -> list[Finding]:
    names, wiring = model.front_end.names, model.wiring
    wrong = [channel for channel, element in enumerate(wiring) if channel != element]
    if not wrong:
        return []
    carried = listed([f"the {names[c]} channel carries {names[wiring[c]]}" for c in wrong])
    if len(set(wiring)) < len(wiring):
        missing = listed([name for element, name in enumerate(names) if element not in wiring])
        message = (
            f"Nothing comes from {missing}: {carried}. An open input copies its neighbour, "
            f"and so does a lead on the wrong element. {_CHECK_LEAD}"
        )
        return [Finding("dead_channel", "error", message)]
    message = (
        f"The {listed([names[channel] for channel in wrong])} channels are swapped: {carried}. "
        f"Move the leads, or list the channels {names[0]} first and then outwards, in the rig "
        "file's [daq] elements or after --channels."
    )
    return [Finding("swapped_channels", "error", message)]


def reversed_polarity(lead: Solution) -> list[Finding]:
    p = lead.at(0)
    # The sign means nothing if the dipole does not fit, or leans so far as to show both poles.
    if misfit(lead, 0) > 0.1 or abs(p.tilt_rad) > MOST_LEAN_RAD:
        return []
    if (p.moment * p.gains >= 0).any():
        return []
    sign = "negative" if lead.front_end.is_direct else "positive"
    message = (
        f"Every channel is {sign} above the dipole. Exchange the dipole's two drive leads, "
        "or the two [daq] outputs in the rig file, and check that the amplifier does not invert."
    )
    return [Finding("reversed_polarity", "error", message)]


def _silent(model: DepthModel, source: Source) -> set[int]:
    """Find the channels that are far weaker than any element would be, however they are wired."""
    shapes = model.pole_field(source)
    sizes, ses = _sizes(model, shapes)
    live = sizes > 6 * ses
    if not live.any():
        return set()
    spreads = shapes.std(axis=1)
    # The lower middle, so that one channel with too much gain does not condemn the rest.
    least = np.sort(sizes[live])[(live.sum() - 1) // 2] * spreads.min() / spreads.max()
    most = sizes + 3 * ses
    quietest = ses[live].min()
    drowned = (ses > 10 * quietest) & (least > 30 * quietest)  # an open input, floating
    is_silent = (most < 0.1 * least) | (~live & ((most < 0.5 * least) | drowned))
    return set(np.flatnonzero(is_silent).tolist())


def _sizes(model: DepthModel, shapes: Floats) -> tuple[Floats, Floats]:
    """Return each channel's rms signal and its error, using the shape that suits it best."""
    unit_shapes = shapes / shapes.std(axis=1, keepdims=True)
    matches = match(model, np.repeat(unit_shapes[:, None], len(shapes), axis=1))
    return np.abs(matches.amplitudes).max(axis=0), matches.ses.max(axis=0)
