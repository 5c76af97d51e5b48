"""Finds the smallest change that cures a refuted station."""
