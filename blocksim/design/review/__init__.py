"""Finds what a locking forbids without need: locks that can go, and movements that are kept apart for no reason.

A *catch* is the smallest piece of a lock that can be taken out. `review.py` has the order of the work.
"""
