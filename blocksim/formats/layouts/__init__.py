"""Reads track plans from other programs, and writes them as stations."""
