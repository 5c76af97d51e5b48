"""Track plans. Each function gives a `ShapePlan` with its routes, and locks nothing."""
