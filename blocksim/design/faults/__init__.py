"""What each fault does to a station."""
