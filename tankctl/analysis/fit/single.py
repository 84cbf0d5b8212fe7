"""Fitting one depth on its own, and the first look at each that precedes any fit."""

from dataclasses import dataclass, replace

from tankctl.analysis.fit.misfit import misfit
from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.observed import Observed
from tankctl.analysis.fit.parameters import Parameters
from tankctl.analysis.fit.solver import Solution, begin, solve
from tankctl.analysis.fit.start import match, search, start_at, start_like
from tankctl.config.protocol import Protocol
from tankctl.physics.tank import Source

FAULT_COST = 14.0
"""The chi-square that a supposed fault must explain: a wrong wiring, gain or place."""
NEGLIGIBLE_MISFIT = 0.002
USUAL_MISFIT = 0.01  # a sound bench may leave this much; a wrong start or wiring leaves more
SMALL_BOARD_MM, WIDE_BOARD_MM = 2.5, 18.0
FAR_FROM_NOMINAL_MM = 0.8  # a little under the usual limit on the depth's error


@dataclass(frozen=True)
class FirstLook:
    """A first look is the likeliest source at one depth, if the channels are wired in order."""

    model: DepthModel
    source: Source
    chi_square: float  # what it explains

    @property
    def threshold(self) -> float:
        """Return a chi-square well above the most that the search finds in noise alone."""
        channels, points = self.model.observed.values.shape
        return float((40 + 4 * channels) * (1 + 20 / points))

    @property
    def has_signal(self) -> bool:
        return self.chi_square > self.threshold

    @property
    def can_be_placed(self) -> bool:
        """Whether the dipole is strong enough for its fitted position to be trusted."""
        # Any fainter, and a far-off place may fit as well, whatever the standard errors say.
        return self.chi_square > 10 * self.threshold


def first_look(observed: Observed, protocol: Protocol) -> FirstLook:
    model = DepthModel(observed, protocol, tuple(range(len(observed.values))))
    source = search(model)
    if not observed.has_scatter:
        rough = fit_from(model, source, steps=6)
        model = replace(model, observed=observed.with_noise_from(rough.fitted[0]))
    return FirstLook(model, source, float(match(model, model.pole_field(source)).chi_square))


def strongest(looks: list[FirstLook]) -> FirstLook:
    """Choose the depth that says most about the channels: the largest signal of the clear ones."""
    clear = min(max(look.chi_square for look in looks) / 4, 1e5)
    return max(
        (look for look in looks if look.chi_square >= clear),
        key=lambda look: look.model.observed.swing,
    )


def fit_from(model: DepthModel, source: Source, steps: int = 40) -> Solution:
    return solve(begin([model], [start_at(model, source)]), steps)


def fit_anywhere(model: DepthModel, source: Source) -> Solution:
    """Fit one depth from this source, and from other starts while that fit is in doubt."""
    best = fit_from(model, source)

    def try_from(start: Parameters, steps: int, margin: float = 0) -> None:
        nonlocal best
        trial = solve(begin([model], [start]), steps)
        best = trial if trial.cost + margin < best.cost else best

    if misfit(best, 0) > NEGLIGIBLE_MISFIT:
        # A wide board looks much like a deeper point, and the way from one to the other is long.
        depth_mm = max(source.depth_mm - WIDE_BOARD_MM / 3, source.depth_mm / 3)
        wide = replace(start_at(model, source), board_radius2_mm2=WIDE_BOARD_MM**2)
        try_from(start_like(model, replace(source, depth_mm=depth_mm), wide), steps=12)
    # A short scan, or a board whose edge gives the peak, can mislead the search altogether. So a
    # dipole is not called misplaced until it has been sought where it should be, on any board.
    nominal = replace(source, depth_mm=model.observed.depth_mm, x_mm=0.0, y2_mm2=0.0)
    for board_mm in (SMALL_BOARD_MM, nominal.depth_mm, 2 * nominal.depth_mm):
        strayed_mm = abs(best.at(0).depth_mm - nominal.depth_mm)
        if misfit(best, 0) > USUAL_MISFIT or strayed_mm > FAR_FROM_NOMINAL_MM:
            guide = Parameters.starting(model.front_end, board_radius2_mm2=board_mm**2)
            try_from(start_like(model, nominal, guide), steps=20)
    # Off the scan line, the rings pass over the source in another order. With one channel, a
    # reversed dipole under the outer ring looks like a sound one, so such a fit must win clearly.
    outer_mm = model.protocol.electrode.elements_mm[-1][1]
    for share in (0.6, 1.2, 2.0):
        if misfit(best, 0) > USUAL_MISFIT:
            try_from(start_at(model, search(model, (share * outer_mm) ** 2)), 15, FAULT_COST)
    return best
