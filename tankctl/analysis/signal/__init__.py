"""Turns one traverse's samples into potentials along x."""
