"""profiles.csv, and the model alone as a table."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.analysis.results import Analysis
from tankctl.config.protocol import Protocol
from tankctl.physics.attenuation import attenuation_db
from tankctl.physics.dipole import element_potentials
from tankctl.physics.electrode import element_names
from tankctl.physics.estimators import estimator_weights
from tankctl.report.facts import RunFacts
from tankctl.report.tables import write_csv


def write_profiles(path: Path, analysis: Analysis, facts: RunFacts) -> None:
    write_csv(path, *profile_table(analysis, facts))


def profile_table(analysis: Analysis, facts: RunFacts) -> tuple[list[str], Iterator[list[object]]]:
    """Return the header and rows. Only the `corrected_` columns have anything taken out."""
    elements_mm = facts.protocol.electrode.elements_mm
    estimators = list(estimator_weights(elements_mm))
    quantities = [*(f"{name}_v" for name in element_names(len(elements_mm))), *estimators]
    header = [
        "depth_mm",
        "x_mm",
        *quantities,
        *(f"{name}_se" for name in quantities),
        *(f"{name}_db" for name in estimators),
        *(f"model_{name}_db" for name in estimators),
        "emulated",
        *(f"corrected_{name}{unit}" for unit in ("", "_db") for name in estimators),
    ]
    emulated = "true" if facts.emulated else "false"
    return header, (
        [*raw, emulated, *corrected]
        for depth in analysis.depths
        for raw, corrected in zip(_rows(depth), _corrected_rows(depth), strict=True)
    )


def _rows(depth: DepthResult) -> Iterator[Sequence[float]]:
    matches = [estimator.raw for estimator in depth.estimators.values()]
    columns = [
        depth.average.x_mm,
        *depth.average.volts,
        *(match.values for match in matches),
        *depth.average.se,
        *(match.se for match in matches),
        *(match.db for match in matches),
        *(match.model_db for match in matches),
    ]
    return ([depth.depth_mm, *row] for row in np.transpose(columns).tolist())


def _corrected_rows(depth: DepthResult) -> list[list[float]]:
    matches = [result.corrected for result in depth.estimators.values() if result.corrected]
    if not matches:
        return [[math.nan] * 2 * len(depth.estimators)] * depth.average.x_mm.size
    return list(np.transpose([*(m.values for m in matches), *(m.db for m in matches)]).tolist())


def write_model(path: Path, protocol: Protocol) -> None:
    """The ideal unit dipole at the protocol's points, through no window."""
    elements_mm = protocol.electrode.elements_mm
    weights = estimator_weights(elements_mm)
    x_mm = np.array(protocol.scan.x_mm, dtype=np.float64)
    rows = []
    for depth_mm in protocol.scan.depths_mm:
        potentials = element_potentials(elements_mm, x_mm, depth_mm)
        laplacians = [row @ potentials for row in weights.values()]
        columns = [x_mm, *potentials, *laplacians, *map(attenuation_db, laplacians)]
        rows += [[depth_mm, *row] for row in np.transpose(columns).tolist()]
    names = [*element_names(len(elements_mm)), *weights, *(f"{name}_db" for name in weights)]
    write_csv(path, ["depth_mm", "x_mm", *names], rows)
