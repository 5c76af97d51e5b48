"""Finds the steps that bring a condition about, for the search and for simulated operators alike."""
