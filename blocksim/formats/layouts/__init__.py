"""Track plans from other programs, written as stations."""
