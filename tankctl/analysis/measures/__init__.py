"""Computes attenuation, radius and correlation, and compares runs."""
