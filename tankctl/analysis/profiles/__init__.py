"""Puts traverses on the protocol's points, compares the repeats and averages them."""
