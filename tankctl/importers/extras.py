"""Importing libraries that are installed only with one of tankctl's extras."""

from importlib import import_module
from types import ModuleType

from tankctl.errors import InputError


def import_extra(module: str, extra: str, needed_for: str) -> ModuleType:
    """Import a module, or say which extra `needed_for` (as in "Reading scan.tdms") needs."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{needed_for} needs the package {module}, from the extra `{extra}`",
            f"Install it with `pip install {module.partition('.')[0]}`, or tankctl[{extra}] from "
            "wherever tankctl came from.",
        ) from error
