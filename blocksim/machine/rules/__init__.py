"""The rules that a station is held to, and the notes that they need. They change nothing."""
