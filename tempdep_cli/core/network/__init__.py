"""Direct links: whether the past of y tells anything about x, given that of all other series."""
