"""Manners of locking. Each function takes any `Plan` and gives the lines of a station."""
