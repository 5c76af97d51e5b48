"""Trains and operators against the clock."""
