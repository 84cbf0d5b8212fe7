"""One-way ANOVA and Bonferroni pairs across electrode types."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tankctl.analysis.measures.significance import compare_groups
from tankctl.eeg.reading import require_distinct
from tankctl.eeg.subject_table import read_groups, smallest_unit
from tankctl.errors import InputError
from tankctl.importers.options import DETECT_ALL, ReadOptions
from tankctl.physics.arrays import Floats
from tankctl.report.outcome import Outcome, Row, Table, pair_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_GROUPS = 30
_SHAPE = "Give a column of numbers for each electrode type and a row for each subject."


def compare_types(
    paths: Sequence[Path], columns: Sequence[str], level: float, options: ReadOptions = DETECT_ALL
) -> Outcome:
    """Compare the electrode types. Several files give more subjects under the same headings."""
    groups, warnings = _joined(paths, columns, options)
    if not 2 <= len(groups) <= MAX_GROUPS:
        raise InputError(
            f"ANOVA takes 2 to {MAX_GROUPS} columns of results, and {paths[0]} has {len(groups)}",
            _SHAPE,
        )
    for name, values in groups.items():
        if len(values) < 2:
            raise InputError(f"Column {name!r} has fewer than two subjects", _SHAPE)
    comparison = compare_groups(groups, level)
    if comparison is None or not any(map(np.ptp, groups.values())):
        raise InputError(
            "Every column is flat, so there is no scatter between subjects to test against", _SHAPE
        )
    if len(set(map(len, groups.values()))) > 1:
        warnings.append("Some cells are empty, so the columns have different numbers of subjects.")
    described: list[Row] = [
        {"name": name, "subjects": len(values), "mean": values.mean(), "sd": values.std(ddof=1)}
        for name, values in groups.items()
    ]
    anova = {
        "f": comparison.f,
        "p": comparison.p,
        "df_between": len(groups) - 1,
        "df_within": sum(map(len, groups.values())) - len(groups),
    }
    pairs = pair_rows(comparison)
    return Outcome(
        {"anova": anova, "groups": described, "pairs": pairs},
        [
            Table.of_rows("stats_groups", described, "Electrode types"),
            Table.of_rows("stats_anova", [anova], "One-way ANOVA"),
            Table.of_rows("stats_pairs", pairs, f"Bonferroni pairs at {level:g}"),
        ],
        {"stats": partial(_draw, groups)},
        ["As in the papers, the columns are taken as independent groups, not paired by subject."],
        warnings,
    )


def _joined(
    paths: Sequence[Path], columns: Sequence[str], options: ReadOptions
) -> tuple[dict[str, Floats], list[str]]:
    require_distinct(paths)
    read = [read_groups(path, columns, options) for path in paths]
    tables, warnings = [each.groups for each in read], [w for each in read for w in each.warnings]
    unit, scales = smallest_unit([each.unit for each in read])
    if len(set(scales)) > 1:
        warnings.append(f"All files were put in {unit}.")
    elif unit is None and any(each.unit for each in read):
        warnings.append("Only some files give a unit, so all were taken to be in the same one.")
    names = list(columns or dict.fromkeys(name for table in tables for name in table))
    for path, table in zip(paths, tables, strict=True):
        if missing := [name for name in names if name not in table]:
            raise InputError(
                f"{path} has no column of numbers named {missing[0]!r}",
                f"Give --columns from among {', '.join(map(repr, table))}"
                + (", or give all the files the same headings." if len(paths) > 1 else "."),
            )
    scaled = list(zip(scales, tables, strict=True))
    return {name: np.concatenate([s * t[name] for s, t in scaled]) for name in names}, warnings


def _draw(groups: Mapping[str, Floats], figure: "Figure") -> None:
    figure.set_size_inches(2.5 + 1.1 * len(groups), 4)
    axes = figure.subplots()
    for place, values in enumerate(groups.values()):
        axes.plot(np.full(len(values), place - 0.08), values, "o", alpha=0.5)
        axes.errorbar(place + 0.08, values.mean(), values.std(ddof=1), fmt="k_", capsize=4)
    axes.set_xticks(range(len(groups)), [name[:24] for name in groups])
    axes.set(xlim=(-0.5, len(groups) - 0.5), ylabel="each subject, and mean ± SD")
