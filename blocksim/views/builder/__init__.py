"""A builder's documents for a lever frame, to print. What they say comes from `design/frame/`."""
