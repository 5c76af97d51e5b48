"""The connections: which pin, topic or address each part of a station has on the layout."""
