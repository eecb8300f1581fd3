"""The best blend: goals, the search for it, and how far it can be trusted."""
