"""Algorithms that find sequences quickly. None is complete, so finding nothing says nothing."""
