"""One module for each format of file that is cut into sheets of text."""
