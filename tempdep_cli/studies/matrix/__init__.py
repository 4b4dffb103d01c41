"""Many pairs: tiles, workers, checkpoints and shards."""
