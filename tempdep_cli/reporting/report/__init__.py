"""One HTML page about a finished result: its findings, figure, warnings and methods."""
