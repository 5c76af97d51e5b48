"""The Arduino sketch around the generated C. `fixed/` is the same for all stations; `tables.py` writes the rest."""
