"""Designs, mends, reviews and checks the locking and wiring of a station."""
