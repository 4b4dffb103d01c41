"""The commands and their options. No statistics."""
