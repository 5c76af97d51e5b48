"""A station's one meaning: state variables, guarded actions and rules. A file for each kind of apparatus."""
