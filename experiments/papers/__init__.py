"""Reproductions. A paper is scenarios, published figures and one line in `registry`."""
