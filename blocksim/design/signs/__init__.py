"""Tools around the signs that `machine/signs/` derives: writing them into a file, ending a clash, and tracing back."""
