"""profiles.csv, and the model alone as a table."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.analysis.results import Analysis
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import attenuation_db
from tankctl.physics.dipole import element_potentials
from tankctl.physics.electrode import element_names
from tankctl.physics.estimators import DISC, channel_weights, estimator_weights, scaled_weights
from tankctl.report.facts import RunFacts
from tankctl.report.front_end_words import front_end_of
from tankctl.report.tables import write_csv, write_csv_with_care


def write_profiles(path: Path, analysis: Analysis, facts: RunFacts) -> None:
    write_csv(path, *profile_table(analysis, facts))


def profile_table(analysis: Analysis, facts: RunFacts) -> tuple[list[str], Iterator[list[object]]]:
    """Return the header and rows. Only the `corrected_` columns have the channels' errors out."""
    electrode, front_end = facts.protocol.electrode, front_end_of(analysis, facts)
    estimators = list(channel_weights(electrode.elements_mm, front_end, electrode.weights))
    elements = [f"{name}_v" for name in front_end.names]
    header = [
        "depth_mm",
        "x_mm",
        *elements,
        *estimators,
        *(f"{name}_se" for name in (*elements, *estimators)),
        *(f"{name}_db" for name in estimators),
        *(f"model_{name}_db" for name in estimators),
        "emulated",
        *(f"corrected_{name}{unit}" for unit in ("", "_db") for name in estimators),
        *(f"{prefix}{DISC}_db" for prefix in ("", "model_", "corrected_") if front_end.is_direct),
    ]

    def rows() -> Iterator[list[object]]:
        for depth in analysis.depths:
            points = depth.average.x_mm.size
            columns = {name: values.tolist() for name, values in _columns(depth, elements)}
            columns["emulated"] = ["true" if facts.emulated else "false"] * points
            table = (columns.get(name, [math.nan] * points) for name in header)
            yield from map(list, zip(*table, strict=True))

    return header, rows()


def _columns(depth: DepthResult, elements: Sequence[str]) -> Iterator[tuple[str, Floats]]:
    average = depth.average
    yield "depth_mm", np.full(average.x_mm.size, depth.depth_mm)
    yield "x_mm", average.x_mm
    for name, volts, se in zip(elements, average.volts, average.se, strict=True):
        yield name, volts
        yield f"{name}_se", se
    for name, result in depth.curves.items():
        yield name, result.raw.values
        yield f"{name}_se", result.raw.se
        yield f"{name}_db", result.raw.db
        yield f"model_{name}_db", result.raw.model_db
        if result.corrected:
            yield f"corrected_{name}", result.corrected.values
            yield f"corrected_{name}_db", result.corrected.db


def write_model(path: Path, protocol: Protocol) -> list[Path]:
    """Write the ideal unit dipole at the protocol's points, with no window. Return any backup."""
    elements_mm = protocol.electrode.elements_mm
    own = scaled_weights(elements_mm, protocol.electrode.weights)
    weights = estimator_weights(elements_mm) | own
    x_mm = np.array(protocol.scan.x_mm, dtype=np.float64)
    rows = []
    for depth_mm in protocol.scan.depths_mm:
        potentials = element_potentials(elements_mm, x_mm, depth_mm)
        laplacians = [row @ potentials for row in weights.values()]
        columns = [x_mm, *potentials, *laplacians, *map(attenuation_db, laplacians)]
        rows += [[depth_mm, *row] for row in np.transpose(columns).tolist()]
    names = [*element_names(len(elements_mm)), *weights, *(f"{name}_db" for name in weights)]
    return write_csv_with_care(path, ["depth_mm", "x_mm", *names], rows)
