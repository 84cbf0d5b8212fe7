"""The emulated tank: the dipole, its field, and what the electrode picks up."""
