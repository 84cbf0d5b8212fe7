"""A queue without --out gets a folder whose name the same command finds again in any release."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tankctl.store.folder import RUNS
from tankctl.store.manifest import Manifest

HASHED = {"protocol", "rig_file", "emulation"}
# The first release hashed these keys. Never add to them: a later key counts only when it is set.
FIRST_KEYS = HASHED | {
    *("name", "scan", "drive", "electrode", "dipole", "saline", "accept", "seed", "scenario"),
    *("depths_mm", "start_mm", "stop_mm", "step_mm", "speed_mm_s", "repeats", "bidirectional"),
    *("frequency_hz", "amplitude_vpp", "elements_mm", "separation_mm", "radius_mm"),
    *("concentration_g_l", "temperature_c", "min_correlation", "max_depth_error_mm"),
    *("max_offset_mm", "max_gain_error_percent", "max_misfit_percent", "max_drift_percent"),
    *("max_drift_mm", "max_hum_mv", "max_tilt_deg", "max_magnitude_error_percent", "stop_early"),
}


def default_queue_folder(manifests: Sequence[Manifest]) -> Path:
    text = "".join(
        each.model_dump_json(include=HASHED, exclude=_later_defaults(each)) for each in manifests
    )
    return RUNS / f"queue-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _later_defaults(table: BaseModel) -> dict[str, Any]:
    """Return the later keys that are at their defaults, as pydantic's nested `exclude`."""
    excluded: dict[str, Any] = {}
    for key, field in type(table).model_fields.items():
        value = getattr(table, key)
        if key not in FIRST_KEYS and value == field.get_default(call_default_factory=True):
            excluded[key] = True
        elif isinstance(value, BaseModel):
            excluded[key] = _later_defaults(value)
    return excluded
