"""Each fit held against its own data: its tails, its trends, its outliers and its dates."""
