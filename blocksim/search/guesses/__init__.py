"""Guesses, from the track and the locking, at cubes that never hold.

A guess is yielded as the literals of its cube, so `yield a, -b` reads "never a without b". A wrong guess costs only
time, since `invariants/houdini.py` strikes it out. The right ones prove most stations with no search at all.
"""

from collections.abc import Iterable, Iterator

Guesses = Iterator[Iterable[int]]
