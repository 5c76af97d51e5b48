"""Works a machine: the engine, the planning of moves, and traffic against the clock."""
