"""The state machine, one traverse, recovery and the guardian."""
