"""The rehearsal: a simulated layout, which meets the interlocking only by lines, as a real one would."""
