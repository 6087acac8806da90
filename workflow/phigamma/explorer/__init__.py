"""explore.html, on which a committee moves the factors: a calibration as plain data, and the page that reads it."""
