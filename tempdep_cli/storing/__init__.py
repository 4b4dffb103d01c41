"""The output folder: whose files it holds, its manifest, checkpoints, shards and migrations."""
