"""Which columns are taken, and what they are called."""
