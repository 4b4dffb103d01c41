"""Finding the time of each row."""
