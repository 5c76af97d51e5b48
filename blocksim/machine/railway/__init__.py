"""What lies outside the signal box: trains, wagons, blades and barriers."""
