"""Boda's method of design (Vereinigung der Formeln): from formulas to signs, and back."""
