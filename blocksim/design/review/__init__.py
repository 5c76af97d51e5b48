"""Finds what a locking forbids without need."""
