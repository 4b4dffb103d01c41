"""Reasons to doubt a p-value that lie in the test: nulls that do not suit, and echoes."""
