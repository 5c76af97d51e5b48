"""Runs a machine: the event queue, the replay of sequences, and the log in words."""
