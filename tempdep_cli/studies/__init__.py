"""What each command computes from a panel, or from finished folders: prepare, compute, conclude."""
