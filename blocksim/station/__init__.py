"""The frozen description of a station. Every name in it is written in full, as in `S.m1`."""
