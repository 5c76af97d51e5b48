"""The faults that apparatus can have, and what each changes in a machine."""
