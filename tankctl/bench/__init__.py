"""Assembling a real or an emulated rig, and the commands that set one up."""
