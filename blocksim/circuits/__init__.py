"""The wiring as a graph, and where current flows in it."""
