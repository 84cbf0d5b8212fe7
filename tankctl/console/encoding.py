"""Values go to the page as JSON."""

import json

from pydantic_core import to_jsonable_python


def to_json(value: object) -> bytes:
    """Write dataclasses and arrays on one line. NaN becomes null, as browsers refuse it."""
    text = json.dumps(to_jsonable_python(value, fallback=lambda array: array.tolist()))
    return json.dumps(json.loads(text, parse_constant=lambda _: None)).encode()
