"""Test whether time series depend on each other, linearly or not, and at which lag."""

__version__ = "0.1.0"
