"""A DAQ's identity, which run.json keeps, shows whether its samples are measurements."""

from collections.abc import Mapping

EMULATED = "(emulated)"  # our emulator puts this after its product's name
SIMULATED = "(simulated)"  # the driver puts this after that of an NI simulated device


def is_emulated(identity: Mapping[str, str]) -> bool:
    """Whether the inputs or the outputs belong to our emulator or to an NI simulated device."""
    products = (identity.get(key, "") for key in ("product", "output_product"))
    return any(product.endswith((EMULATED, SIMULATED)) for product in products)
