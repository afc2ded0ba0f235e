"""Fits that follow the calendar, so that a day's forecast is the same in every period."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from forecasting.cache import cached, content_key, source_digest
from markets.clock import DAY
from meritbid._base.arrays import Floats

_SHARED = (Path(__file__).with_name("learners.py"), Path(__file__).with_name("history.py"))


def last_training_day(day: date, refit_days: int, phase: int = 0) -> date:
    """The newest day in the fit that serves `day`."""
    return day - (1 + (day.toordinal() + phase) % refit_days) * DAY


def fitted(
    about: str, sources: Sequence[Path], training: Sequence[Floats], fit: Callable[[], Floats]
) -> Floats:
    """A model's parameters, from the disk cache if they are there.

    They must follow from the text `about`, the code in `sources` and the `training` data alone.
    """
    return cached("fits", content_key(source_digest(*_SHARED, *sources), about, *training), fit)
