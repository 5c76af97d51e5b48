"""Track plans and circuit diagrams as SVG, laid out automatically.

`placing/` finds where the track lies, `track_plan/` draws it with its signals and names, and `circuits/` draws the
wiring. A drawing is made once, and shows any state of the station by the keys of `state_keys.py`.
"""
