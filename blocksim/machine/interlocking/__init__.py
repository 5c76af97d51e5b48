"""The apparatus of the signal box: levers, locks, block fields, relays and what the signals show."""
