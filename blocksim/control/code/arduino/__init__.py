"""The Arduino sketch around the generated C. `fixed/` is the same for every station, and `tables.py` writes the rest."""
