"""A matrix or a network for each of many subjects: their files, their folders and the run."""
