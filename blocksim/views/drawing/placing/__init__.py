"""Finds where each piece of track lies on the plan. Nothing here writes SVG.

The method follows Luteberget and others, "Automated drawing of railway schematics using numerical optimization in SAT"
(2019). They leave everything to one solver. Here each step is decided alone, so that long lines stay cheap:

1. `facing.py` turns each piece to the left or right, and finds where the track has to bend back.
2. `strands.py` cuts the track into strands, each of which runs from left to right between two nodes.
3. `ordering.py` puts the nodes in order along the plan.
4. `stacking.py` decides which strand lies above which, with few crossings. `customs.py` settles what is left open.
5. `levels.py` gives each strand its level, and `lengths.py` each node its place along the plan. Both are linear
   programmes, which `spacing.py` solves.
6. `coordinates.py` turns the result into lines.

`arrangement.py` repeats steps 1 to 4 and keeps the best. `sketch.py` reads the user's own drawing, which guides all.
"""
