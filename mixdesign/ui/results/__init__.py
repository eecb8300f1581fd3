"""The Results page, with a module for each tab and for the larger folds."""
