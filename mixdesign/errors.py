"""The errors that users are meant to read."""


class ProblemError(ValueError):
    """The input is bad or impossible. The message names the cause and the remedy."""


class ShortStockError(ProblemError):
    """The problem is sound, but its stock cannot estimate the model."""
