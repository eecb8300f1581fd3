"""The flexible model: a Gaussian process, averaged over its hyperparameters."""
