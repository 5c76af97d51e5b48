"""Decides rules: invariants for those that hold, sequences for those that do not."""
