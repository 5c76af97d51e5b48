"""What comes before the locking is designed: setting old logic aside, and placing the signals that the track needs."""
