"""Whether the statistics of pairs follow a model, by relabelling the subjects."""
