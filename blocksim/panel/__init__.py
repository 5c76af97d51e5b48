"""A signal box in the browser, on the real engine."""
