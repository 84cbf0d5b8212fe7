"""The fit on boundary-element benches, which need the folder `shared` beside the clone."""

import numpy as np

from tests.analysis.verdict import benches
from tests.conftest import SHARED

SEEDS = range(510_000, 510_004)


def measure():
    for name in benches.HEALTHY:
        runs = [benches.analysed(benches.load(SHARED, name), seed) for seed in SEEDS]
        error_mm, se_mm = np.abs(np.hstack([benches.depth_errors_mm(run) for run in runs]))
        seen = (
            f"{sum(run.passed for run in runs)} of {len(runs)} pass; depth within "
            f"{error_mm.max():.2f} mm and {(error_mm / se_mm).max():.1f} SE; "
            f"SE {se_mm.max():.2f} mm"
        )
        yield name, seen, "0.25 mm, 2.5 SE, 0.25 mm"
    tables = [benches.load(SHARED, name) for name in benches.HEALTHY]
    for code in benches.DEFECTS:
        spoiled = (benches.with_defect(SHARED, table, code) for table in tables)
        named = sum(benches.analysed(each, SEEDS[0]).findings[0].code == code for each in spoiled)
        yield f"{code}, planted on each", f"named first on {named} of {len(tables)}", "all"
