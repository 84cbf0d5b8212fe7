"""The driver for stages that speak the Zaber ASCII protocol."""
