"""Small tools for fast and exact arithmetic."""
