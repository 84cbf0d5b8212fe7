"""Grbl 1.1h and grblHAL, as seen from the serial port."""
