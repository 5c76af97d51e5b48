"""Track plans. Each function gives a `Plan` with its routes, and locks nothing."""
