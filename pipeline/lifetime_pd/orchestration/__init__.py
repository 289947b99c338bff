"""Assets, the planner that decides which to recompute, and their Dagster definitions."""
