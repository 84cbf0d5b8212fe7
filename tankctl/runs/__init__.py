"""What is done to a run folder: start, resume, queue, import and analyse."""
