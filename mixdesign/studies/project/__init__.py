"""A study as a lab project: its runs, its stock, the answers that rest on them, and what can be done to it."""
