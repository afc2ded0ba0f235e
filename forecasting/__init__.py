"""Known data in, forecasts and distributions out."""

__all__: list[str] = []
