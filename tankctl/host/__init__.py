"""The computer that tankctl runs on: child processes, signals, sleep and notifications."""
