"""Bidding zones and countries by their names and codes."""

from datetime import date

from markets.readers.finding import NothingToImportError
from markets.readers.headers import key_of

ZONE_SPLIT = date(2018, 10, 1)
"""The first day on which Germany and Austria have prices of their own."""
JOINT_ZONE = "DE-AT-LU"
ZONES = {"de": "DE-LU", "at": "AT", "nl": "NL"}
OF_NO_AREA = ("site", "weather", "frequency")
"""The tables whose area no name gives away. They belong where the user's scenario is."""
CODES = {
    "DE": "10Y1001A1001A83F",
    "DE-LU": "10Y1001A1001A82H",
    JOINT_ZONE: "10Y1001A1001A63L",
    "AT": "10YAT-APG------L",
    "NL": "10YNL----------L",
}
_AREAS = {
    "de": ("DE", "DE-LU", JOINT_ZONE, "Germany", "Deutschland", "Germany (DE)"),
    "at": ("AT", JOINT_ZONE, "Austria", "Österreich", "Oesterreich", "Austria (AT)"),
    "nl": ("NL", "Netherlands", "Niederlande", "Nederland", "Netherlands (NL)"),
}


def zone_on(area: str, day: date) -> str:
    """The bidding zone that the area belonged to."""
    return JOINT_ZONE if day < ZONE_SPLIT and JOINT_ZONE in _AREAS[area] else ZONES[area]


def areas_of(label: str) -> list[str]:
    """The areas that a name or code, such as BZN|DE-LU, stands for."""
    key = key_of(label.rpartition("|")[2])
    return [
        area
        for area, names in _AREAS.items()
        if any(key in (key_of(name), key_of(CODES.get(name, name))) for name in names)
    ]


def area_of(label: str, wanted: str) -> str:
    """The label's area, which is the wanted one if the zone has several."""
    if not (areas := areas_of(label)):
        raise NothingToImportError(
            f"holds another area's data ({label[:60]}); the areas are {', '.join(_AREAS)}"
        )
    return wanted if wanted in areas else areas[0]
