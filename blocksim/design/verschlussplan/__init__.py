"""The Verschlussplan as data: the columns of its head, the order of working, and what each movement locks."""
