"""Reads and writes the files of other programs: locking tables, layouts, timetables and AIGER."""
