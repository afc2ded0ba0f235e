"""Assets and their costs, the models that operate them, and the strategies that bid them."""

__all__: list[str] = []
