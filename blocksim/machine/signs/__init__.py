"""Boda's method of design (Vereinigung der Formeln): derives the signs of posts that have only formulas.

Every command does this when it loads such a station, `verify` too. It stands beside the machine because it asks that
which contacts are closed in each operation. Begin with `deriving.py`; `specification.py` says what the wiring must do.
"""
