"""Tables to aligned, finite series."""
