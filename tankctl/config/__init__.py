"""Protocol and rig files, and the plan of a run."""
