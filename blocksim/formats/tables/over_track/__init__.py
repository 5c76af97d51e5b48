"""Lays a table over a track plan, for `import TABLE --track PLAN.boda`."""
