"""Pyomo models of how the asset runs, their solver, and the replay of what it really does."""
