"""XML and JSON, which are read whole."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree

from markets.readers.sheet import Sheet
from meritbid._base.errors import InputError


def parse_xml(origin: str, text: str) -> ElementTree.Element:
    """The root, with every tag in lower case and without its namespace."""
    if re.search(r"<(!doctype\s+)?html", text[:2000], re.IGNORECASE):
        raise InputError(f"{origin}: is a web page. Download the file itself, after logging in.")
    # Entities can be declared only in a document type, which no publisher uses.
    if "<!DOCTYPE" in text:
        raise InputError(
            f"{origin}: declares a document type, whose entities are never expanded. "
            "Use the file as it was downloaded."
        )
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{origin}: is not valid XML ({error}). Download it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def parse_json(origin: str, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: is not valid JSON ({error}). Download it again.") from None


def text_of(element: ElementTree.Element, path: str) -> str:
    return element.findtext(path, "").strip()


def sheet_of(origin: str, records: Iterable[Mapping[str, object]]) -> Sheet:
    """Records as the rows of a sheet. Their numbers have a decimal point, as both formats say."""
    records = list(records)
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = [
        ["" if (v := record.get(name)) is None else str(v) for name in names] for record in records
    ]
    sheet = Sheet.of_rows(origin, names, rows, 1)
    sheet.habits.decimal = "point"
    return sheet
