"""What is wrong with a run, the root cause first, and what to do about it."""
