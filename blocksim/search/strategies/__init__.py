"""The entries of the schedule. Each sets an algorithm to work, and proposes what it finds to the agenda."""
