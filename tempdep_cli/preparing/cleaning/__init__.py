"""What is taken out of the values: transforms, confounds and a series' own memory."""
