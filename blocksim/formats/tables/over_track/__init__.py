"""A table laid over a track plan: `import TABLE --track PLAN.boda`."""
