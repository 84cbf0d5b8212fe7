"""Electrodes, weights, fields and saline: arrays in, arrays out."""
