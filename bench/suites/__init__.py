"""One module for each question. Its `run` starts what it needs and returns what it found."""
