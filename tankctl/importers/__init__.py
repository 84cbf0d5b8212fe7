"""This package reads other programs' files as channels."""
