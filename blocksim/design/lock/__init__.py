"""Designs the routes and locking of a station from its track and signals."""
