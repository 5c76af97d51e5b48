"""Reads timetables from spreadsheets."""
