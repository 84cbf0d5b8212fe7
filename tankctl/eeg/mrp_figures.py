"""Drawing the averages with their peaks marked, and a map of them over the sites."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tankctl.eeg.layout import Places
from tankctl.eeg.measures import find_peak
from tankctl.eeg.windows import Trace
from tankctl.physics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ByDerivation = Mapping[str, Mapping[str, Floats]]


def figures(
    time_s: Floats, averages: Mapping[Trace, Floats], places: Places, unit: str
) -> dict[str, Callable[["Figure"], None]]:
    grouped: dict[str, dict[str, Floats]] = {}
    for (site, derivation), average in averages.items():
        grouped.setdefault(derivation, {})[site] = average
    drawn: dict[str, Callable[[Figure], None]] = {
        "mrp_averages": partial(_draw_averages, time_s, grouped, unit)
    }
    names = list(dict.fromkeys(site for site, _ in averages))
    if len(names) > 1:
        drawn["mrp_map"] = partial(_draw_map, time_s, grouped, _all_placed(names, places), unit)
    return drawn


def _draw_averages(time_s: Floats, grouped: ByDerivation, unit: str, figure: "Figure") -> None:
    """Draw the averages, with the site of largest swing picked out and its peak shaded."""
    figure.set_size_inches(3.5 + 2.2 * len(grouped), 3.6)
    grid = figure.subplots(1, len(grouped), squeeze=False)
    for axes, (derivation, sites) in zip(grid.flat, grouped.items(), strict=True):
        largest = max(sites, key=lambda site: np.ptp(sites[site]))
        axes.plot(time_s, np.transpose(list(sites.values())), color="0.75", linewidth=0.6)
        axes.plot(time_s, sites[largest])
        peak = find_peak(sites[largest])
        axes.axvspan(time_s[peak.start], time_s[peak.stop - 1], alpha=0.12)
        axes.set(title=f"{derivation}: {largest[:24]}", xlabel="time from the event (s)")
    grid[0, 0].set_ylabel(unit)


def _all_placed(names: list[str], places: Places) -> Places:
    """Put the sites that have no position in rows under the rest."""
    unplaced = [name for name in names if name not in places]
    left, bottom = np.min(list(places.values()) or [(0, 0)], axis=0)
    columns = math.ceil(math.sqrt(len(names)))
    return dict(places) | {
        name: (left + index % columns, bottom - 1.5 - index // columns)
        for index, name in enumerate(unplaced)
    }


def _draw_map(
    time_s: Floats, grouped: ByDerivation, places: Places, unit: str, figure: "Figure"
) -> None:
    columns = min(len(grouped), 2)
    rows = math.ceil(len(grouped) / columns)
    figure.set_size_inches(9 + 3 * (columns - 1), 9 if rows == columns else 5)
    across = 0.42 * time_s / time_s[-1]
    for index, (derivation, sites) in enumerate(grouped.items(), 1):
        axes = figure.add_subplot(rows, columns, index)
        largest = max(np.abs(average).max() for average in sites.values())
        for site, average in sites.items():
            x, y = places[site]
            axes.plot(x + across, y + 0.42 * average / (largest or 1), color="C0", linewidth=0.8)
            axes.plot([x, x], [y - 0.42, y + 0.42], color="0.8", linewidth=0.6, zorder=0)
            axes.text(x - 0.42, y + 0.3, site[:16], fontsize=7)
        axes.set_title(f"{derivation}: a bar marks the event and spans ±{largest:.3g} {unit}")
        axes.set_axis_off()
