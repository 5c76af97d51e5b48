"""Algorithms that find invariants: Houdini in two forms, and property-directed reachability (PDR)."""
