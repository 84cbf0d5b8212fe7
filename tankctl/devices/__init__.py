"""The Stage, Daq and Clock interfaces, and their drivers."""
