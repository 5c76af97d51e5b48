"""A program as C. `writer.py` writes it, `reader.py` reads that back, and `check.py` proves the two equal."""
