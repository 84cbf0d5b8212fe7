"""Measures for recordings from people."""
