"""Where data become statistics: tests, samples and hazard curves are read, fitted and questioned."""
