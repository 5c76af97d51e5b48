"""Looks for trains that can never leave. The search is bounded, but a deadlock that it reports is certain.

`journeys.py` says what it is for a train to get away. `blockades.py` proposes where trains may be in each other's way,
`certainty.py` shows that they never get away from there, and `search.py` puts these together.
"""
