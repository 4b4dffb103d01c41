"""Conclusions across subjects, from their finished matrices."""
