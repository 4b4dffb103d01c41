"""Direct links between all columns, a target at a time."""
