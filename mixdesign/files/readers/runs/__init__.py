"""Tables with a row for each run: designs, runs already made, and measurements."""
