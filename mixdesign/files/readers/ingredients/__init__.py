"""Tables with a row for each ingredient."""
