"""Controller for saltwater-tank tests of ring electrodes. The public API is `tankctl.api`."""
