"""Imports OSRD's RailJSON: track, detection sections, signals, routes and figures. That format has no locking."""
