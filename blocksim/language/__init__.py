"""From text to a station or a sequence, and from a station back to text."""
