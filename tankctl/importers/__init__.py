"""Other programs' files, read as channels."""
