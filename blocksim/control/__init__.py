"""Runs the interlocking of a station against a real layout: live, or as generated C."""
