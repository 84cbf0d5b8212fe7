"""This package measures recordings from people."""
