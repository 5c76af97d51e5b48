"""The rules that a station is held to, and the monitor's notes that they need. They change nothing else."""
