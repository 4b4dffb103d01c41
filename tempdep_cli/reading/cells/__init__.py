"""What cells and columns hold: numbers, times or words."""
