"""How much of a reserve bid will be activated."""
