"""The compiler, which gives a station its one meaning: state variables, guarded actions and rules.

Begin with `compile.py`, which lists the stages, and `core.py`, which has what they make. The folder `signs/` is no part
of the compiler: it uses it to derive wiring.
"""
