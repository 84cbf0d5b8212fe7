"""Two protocols are compared key by key."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel


def changed_keys(before: BaseModel, now: BaseModel) -> dict[str, str]:
    """Return a phrase for each dotted key that differs, such as "a.b from 9 to 4.5"."""
    old, new = (flattened(each.model_dump(mode="json")) for each in (before, now))
    return {
        key: f"{key} from {value_text(old.get(key))} to {value_text(new.get(key))}"
        for key in old | new
        if old.get(key) != new.get(key)
    }


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return the values of nested tables by their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        flat |= flattened(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def value_text(value: object) -> str:
    """Write a value as a settings file would."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None else json.dumps(value, ensure_ascii=False)
