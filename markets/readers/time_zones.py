"""The time zone that a header or a title names."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

CENTRAL_EUROPEAN = ZoneInfo.no_cache("Europe/Berlin")
"""Publishers write CET for the local clock, with its summer time."""

# Headers such as HourUTC or timeutc have no gap before the zone, but Dutch and price names none.
_START = r"(?:(?<![a-z])|(?<=hour)|(?<=time)|(?<=date)|(?<=zeit)|(?<=datum)|(?<=stamp)"
_START += r"|(?<=start)|(?<=end))"
_END = r"(?=$|[^a-z]|hour|time|date|zeit|start|end)"
_UNIVERSAL = re.compile(
    rf"{_START}(?:utc|gmt){_END}"
    r"(?: ?(?P<hours>[-+] ?(?:1[0-4]|0?\d))(?::?(?P<minutes>[0-5]\d))?(?!\d))?"
)
_CENTRAL = re.compile(rf"{_START}(?:ces?t|mes?z){_END}")
_ALL_YEAR = re.compile(r"winter|normalzeit|standard|(no|without|ohne).(dst|sommer|summer|daylight)")


def named_zone(text: str) -> tzinfo | None:
    for name in re.findall(r"[a-z]+/[a-z_]+(?:[-+]\d+)?", text.casefold()):
        if name in _names():
            return ZoneInfo(_names()[name])
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?=UTC\b)", " ", text).casefold()
    words = re.sub(r"[_ ]plus[_ ]", "+", words).replace("\u2212", "-")
    # In "CET (UTC+1)" the offset is only that of winter.
    if _CENTRAL.search(words):
        all_year = _ALL_YEAR.search(words) and not re.search(r"cest|mesz", words)
        return timezone(timedelta(hours=1)) if all_year else CENTRAL_EUROPEAN
    if not (found := _UNIVERSAL.search(words)):
        return None
    hours = (found["hours"] or "+0").replace(" ", "")
    offset = timedelta(hours=int(hours), minutes=int(hours[0] + (found["minutes"] or "0")))
    return timezone(offset) if offset else UTC


@cache
def _names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
