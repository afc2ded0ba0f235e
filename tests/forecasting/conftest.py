import pytest

from forecasting.archive import Archive


@pytest.fixture(autouse=True)
def no_archive(monkeypatch):
    """Two forecasts that are to be equal must both be computed."""
    monkeypatch.setattr(Archive, "recall", lambda self, view, day, forecast, *given: forecast())
