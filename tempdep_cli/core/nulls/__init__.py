"""The null distributions, and the choice among them."""
