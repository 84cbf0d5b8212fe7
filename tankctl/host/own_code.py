"""A mark that changes with tankctl's code, for files that an older version must not supply."""

import hashlib
from functools import cache
from pathlib import Path

import tankctl


@cache
def code_digest(*packages: str) -> str:
    """Hash the source of some of tankctl's packages. The version number is too coarse for this."""
    digest = hashlib.sha256()
    for package in packages:
        for path in sorted((Path(tankctl.__file__).parent / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
