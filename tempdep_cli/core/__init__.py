"""The test itself, on arrays. No files, no terminal."""
