"""A Zaber controller, as seen from the serial port."""
