"""The driver for Grbl 1.1 and its relatives, grblHAL and FluidNC."""
