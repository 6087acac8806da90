"""What every part builds on: array types, limits, notices, the table of stages, and the use of cores and memory."""
