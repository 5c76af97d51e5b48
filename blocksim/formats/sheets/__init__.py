"""Reads and writes spreadsheets of every kind as rows of text."""
