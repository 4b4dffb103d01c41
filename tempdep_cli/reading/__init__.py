"""Files to labelled tables."""
