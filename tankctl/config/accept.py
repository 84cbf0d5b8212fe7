"""A protocol's `[accept]` table: the limits that the verdict applies."""

from typing import Annotated

from pydantic import Field

from tankctl.config.schema import Number, Positive, Switch, Table


class Accept(Table):
    min_correlation: Annotated[Number, Field(ge=-1, le=1)] = 0.82
    max_depth_error_mm: Positive = 1
    max_offset_mm: Positive = 3
    max_gain_error_percent: Positive = 3
    max_misfit_percent: Positive = 2
    max_drift_percent: Positive = 3
    max_drift_mm: Positive = 0.3
    # Past these three there is only a warning.
    max_hum_mv: Positive = 3
    max_tilt_deg: Positive = 10
    max_magnitude_error_percent: Positive = 30
    stop_early: Switch = True
