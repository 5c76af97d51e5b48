"""Commissioning: each input and output is tried with no interlocking, since no proof sees wrong wiring."""
