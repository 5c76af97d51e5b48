"""Locking tables: from a spreadsheet to a station, and back."""
