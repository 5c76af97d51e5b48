"""Draws the track plan: the track where `placing/` has put it, with its signals, gear and names."""
