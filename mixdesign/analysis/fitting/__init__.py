"""Each response with its model, and what can be said of the fit."""
