"""Manners of locking. Each function takes any `ShapePlan` and gives the lines of a station."""
