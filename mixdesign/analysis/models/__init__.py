"""The kinds of model, and the one interface that they share."""
