"""The control table, as data. It has two halves, and everything that designs or shows a locking reads one of them.

**What the track demands** is a `ControlTable` (`table.py`), with a `ControlRow` (`rows.py`) for each way: what it needs
and holds, and which others it conflicts with. It comes from the track, never from the locking. `declared.py` makes the
table of a station as it stands, for `mend`. `designed.py` makes it for `lock`, with new routes and their protection.

**What the locks do** is the lever table (`levers.py`, from `lever_locks.py`), the route table (`routes.py`) and the
controls of a plant (`controls.py`). They come from the machine that is proved. The exports (`cells.py`), the comment of
`lock`, the report and a builder's documents only format them.
"""
