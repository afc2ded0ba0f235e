"""A module or a folder for each strategy, with its own model. None imports another."""
