"""Runs a machine: the event queue, replay of sequences, and explanations."""
