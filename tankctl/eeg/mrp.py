"""Movement-related potentials: the averages of all blocks, and the papers' measures of them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from tankctl.eeg import mrp_figures
from tankctl.eeg.blocks import Block
from tankctl.eeg.layout import Places, neighbours, place_sites
from tankctl.eeg.measures import find_peak, spatial_selectivity
from tankctl.eeg.recording import common_unit
from tankctl.eeg.sites import DERIVATIONS
from tankctl.eeg.windows import Trace, WindowSettings
from tankctl.physics.arrays import Floats
from tankctl.report.outcome import Outcome, Row, Table


def describe_mrp(
    blocks: Sequence[Block], settings: WindowSettings, rate_hz: float, columns: int | None
) -> Outcome:
    unit = common_unit([channel for block in blocks for channel in block.channels])
    averages = _pooled(blocks)
    samples = len(next(iter(averages.values())))
    time_s = (np.arange(samples) - samples // 2) / rate_hz
    names = list(dict.fromkeys(site for site, _ in averages))
    places = place_sites(list(dict.fromkeys(site for b in blocks for site in b.sites)), columns)
    counts = [{"block": b.name, "event": b.event, **vars(b.counts)} for b in blocks]
    sites = [_measure(trace, averages, time_s, places) for trace in averages]
    pairs: list[Row] = [
        {"block": block.name, "derivation": derivation, "first": a, "second": b, "nats": nats}
        for block in blocks
        for (derivation, a, b), nats in block.information.items()
    ]
    derivations = _by_derivation(sites, pairs)
    means = [f"{site}_{derivation}" for site, derivation in averages]
    points = np.column_stack([time_s, *averages.values()]).tolist()
    return Outcome(
        {
            "unit": unit,
            "rate_hz": rate_hz,
            "blocks": counts,
            "sites": sites,
            "derivations": derivations,
            "mutual_information": pairs,
        },
        [
            Table.of_rows("mrp_windows", counts, "Windows"),
            Table.of_rows("mrp_sites", sites, f"Averages, in {unit}"),
            Table("mrp_averages", ["time_s", *means], points),
            *_site_comparisons(derivations, pairs, len(names)),
        ],
        mrp_figures.figures(time_s, averages, places, unit),
        [settings.describe(), *_notes(blocks, names, places, settings.invert)],
        [warning for block in blocks for warning in block.warnings],
    )


def _pooled(blocks: Sequence[Block]) -> dict[Trace, Floats]:
    """Average each site over the windows of every block that names it."""
    pooled = {}
    for trace in dict.fromkeys(trace for block in blocks for trace in block.averages):
        having = [block for block in blocks if trace in block.averages]
        windows = [block.counts.averaged for block in having]
        pooled[trace] = np.average([b.averages[trace] for b in having], axis=0, weights=windows)
    return pooled


def _measure(trace: Trace, averages: Mapping[Trace, Floats], time_s: Floats, places: Places) -> Row:
    site, derivation = trace
    average = averages[trace]
    peak = find_peak(average)
    near = [(other, derivation) for other in neighbours(site, places)]
    return {
        "site": site,
        "derivation": derivation,
        "peak_to_peak": np.ptp(average),
        "peak_s": time_s[peak.top],
        "snr": peak.snr,
        "source_separation": peak.source_separation,
        "spatial_selectivity": spatial_selectivity(
            average, [averages[other] for other in near if other in averages]
        ),
    }


def _by_derivation(sites: Sequence[Row], pairs: Sequence[Row]) -> list[Row]:
    return [
        {"derivation": derivation}
        | {
            measure: _mean(row[measure] for row in rows)
            for measure in ("snr", "source_separation", "spatial_selectivity")
        }
        | {"mutual_information": _mean(p["nats"] for p in pairs if p["derivation"] == derivation)}
        for derivation in DERIVATIONS
        if (rows := [row for row in sites if row["derivation"] == derivation])
    ]


def _mean(values: Iterable[object]) -> float | None:
    known = [value for value in values if isinstance(value, float)]
    return float(np.mean(known)) if known else None


def _site_comparisons(derivations: Sequence[Row], pairs: Sequence[Row], sites: int) -> list[Table]:
    title = "Means over the sites; mutual information in nats, over the pairs within a block"
    tables = [Table.of_rows("mrp_derivations", derivations, title)] if sites > 1 else []
    return [*tables, Table.of_rows("mrp_mutual_information", pairs)] if pairs else tables


def _notes(
    blocks: Sequence[Block], names: Sequence[str], places: Places, inverted: bool
) -> list[str]:
    notes = []
    if all(derivation == "disc" for block in blocks for _, derivation in block.averages):
        notes.append(
            "No whole ring electrode was found by name, so each channel was taken as a disc. "
            "For a ring electrode, give --elements or --differences."
        )
    elif not inverted:
        notes.append(
            "SNR is taken round the positive maximum, and above a source the ring derivations "
            "have the opposite sign to the disc's. --invert turns them over."
        )
    if len(names) > 1 and (unplaced := [name for name in names if name not in places]):
        notes.append(
            f"No position, so no spatial selectivity, for {', '.join(unplaced)}. "
            "Name sites as r2c3 or Cz, or give --columns."
        )
    if len(names) < sum(len({site for site, _ in block.averages}) for block in blocks):
        notes.append("Sites of one name in several blocks were averaged together.")
    return notes
