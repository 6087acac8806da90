"""Users' own Python, whether functions, structures or supplements: loading it, digesting it and calling it."""
