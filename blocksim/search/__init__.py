"""Looks for what decides a rule: an invariant if it holds, and a sequence if it does not.

Nothing here is trusted. Whatever is found is proposed to the kernel, which checks it and gives the verdict.

Begin with `schedule.py`, which says what is tried in which order, and `budgets.py`, which says how much of it.
The entries of the schedule are in `strategies/`. They use the algorithms of `guesses/`, `invariants/` and `sequences/`.

A *cube* is a combination of literals. An invariant is a list of cubes of which none ever holds.
"""
