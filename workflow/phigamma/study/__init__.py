"""A study applied to its cases: designs, statistics and the model."""
