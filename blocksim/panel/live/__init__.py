"""The panel of a running interlocking. It shares the drawing and the server with the simulator's, but no order."""
