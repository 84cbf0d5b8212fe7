"""Samples to profiles, attenuation, fit and findings. No I/O."""
