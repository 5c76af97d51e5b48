"""OSRD's RailJSON: track, detection sections, signals, routes and figures. It has no locking."""
