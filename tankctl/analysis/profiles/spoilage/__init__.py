"""Whether one traverse is spoiled: by itself, against its peers, and against the model."""
