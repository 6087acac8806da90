"""Tables with units: formulas over their columns, the dimensions of those, and the values that a study names."""
