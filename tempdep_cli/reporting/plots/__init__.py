"""A module a picture. matplotlib is imported only when one is drawn."""
