"""What lies outside the signal box: trains, wagons, blades and barriers, and the rule book that people keep to."""
