"""Results to the terminal, tables and plots."""
