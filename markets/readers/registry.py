"""Every kind of file that is recognised. A new kind is one module and one line here."""

from collections.abc import Callable, Mapping
from typing import Any
from xml.etree.ElementTree import Element

from markets.readers import (
    energy_charts,
    entsoe,
    entsoe_xml,
    epex,
    netztransparenz,
    nord_pool,
    regelleistung,
    smard,
    tennet,
)
from markets.readers.finding import Findings, SheetReader
from markets.readers.options import ImportOptions

SHEET_READERS: tuple[SheetReader, ...] = (
    regelleistung.TENDERS,
    regelleistung.FORMER_LISTS,
    regelleistung.ACTIVATION,
    netztransparenz.INTERVALS,
    netztransparenz.SECONDS,
    netztransparenz.IMBALANCE_WORKBOOK,
    smard.READER,
    entsoe.READER,
    energy_charts.CHART,
    tennet.READER,
    tennet.OTHER_EXPORT,
    nord_pool.EXPORT,
    epex.READER,
)

_XmlReader = Callable[[str, Element, ImportOptions], Findings]
_JsonReader = Callable[[str, Mapping[str, Any], ImportOptions], Findings]

# By the end of an element's tag. Documents of plain records need no entry: they are sheets.
XML_READERS: dict[str, tuple[str, _XmlReader]] = {
    "_marketdocument": (entsoe.PUBLISHER, entsoe_xml.read),
}

# By the keys of an object.
JSON_READERS: dict[tuple[str, ...], tuple[str, _JsonReader]] = {
    ("unix_seconds",): (energy_charts.PUBLISHER, energy_charts.read_prices),
    ("schema_version", "series", "data"): (energy_charts.PUBLISHER, energy_charts.read_v2),
    ("multiareaentries",): (nord_pool.PUBLISHER, nord_pool.read_answer),
}
