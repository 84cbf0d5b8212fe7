"""Fitting one depth on its own, and the first look at each that precedes any fit."""

from dataclasses import dataclass, replace

from tankctl.analysis.fit.misfit import misfit
from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.observed import Observed
from tankctl.analysis.fit.solver import Solution, begin, solve
from tankctl.analysis.fit.start import match, search, start_at
from tankctl.config.protocol import Protocol
from tankctl.physics.tank import Source

NEGLIGIBLE_MISFIT = 0.002


@dataclass(frozen=True)
class Sighting:
    """The likeliest source at one depth, if the channels are wired in order."""

    model: DepthModel
    source: Source
    chi_square: float  # what it explains

    @property
    def threshold(self) -> float:
        """Well above the most that the search finds in noise, however roughly that is known."""
        channels, points = self.model.observed.values.shape
        return float((40 + 4 * channels) * (1 + 20 / points))

    @property
    def has_signal(self) -> bool:
        return self.chi_square > self.threshold

    @property
    def can_be_placed(self) -> bool:
        """Any fainter, and a far-off place may fit as well, whatever the standard errors say."""
        return self.chi_square > 10 * self.threshold


def sight(observed: Observed, protocol: Protocol) -> Sighting:
    model = DepthModel(observed, protocol, tuple(range(len(observed.values))))
    source = search(model)
    if not observed.has_scatter:
        rough = fit_from(model, source, steps=6)
        model = replace(model, observed=observed.with_noise_from(rough.fitted[0]))
    return Sighting(model, source, float(match(model, model.field(source)).chi_square))


def strongest(sightings: list[Sighting]) -> Sighting:
    """The depth that says most about the channels: the largest signal of the clear ones."""
    clear = min(max(sighting.chi_square for sighting in sightings) / 4, 1e5)
    return max(
        (sighting for sighting in sightings if sighting.chi_square >= clear),
        key=lambda sighting: sighting.model.observed.swing,
    )


def fit_from(model: DepthModel, source: Source, steps: int = 40) -> Solution:
    return solve(begin([model], [start_at(model, source)]), steps)


def fit_anywhere(model: DepthModel, source: Source) -> Solution:
    """Off the scan line, the rings pass over the source in another order: look there too."""
    best = fit_from(model, source)
    outer_mm = model.protocol.electrode.elements_mm[-1][1]
    for share in (0.6, 1.2, 2.0):
        if misfit(best, 0) < NEGLIGIBLE_MISFIT:
            break
        trial = fit_from(model, search(model, (share * outer_mm) ** 2), steps=25)
        best = min(best, trial, key=lambda solution: solution.cost)
    return best
