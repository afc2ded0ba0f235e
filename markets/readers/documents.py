"""XML and JSON, which are read whole."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

from markets.readers import limits
from markets.readers.sheet import Sheet
from meritbid._base.errors import InputError

Records = list[Mapping[str, object]]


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


def objects_in(answer: Any) -> Iterator[dict[str, Any]]:
    """Every object of a JSON document, the outer ones first, with its keys in lower case."""
    values = [answer]
    for value in values:
        if isinstance(value, dict):
            yield {key.strip().lower(): inner for key, inner in value.items()}
        inside = value.values() if isinstance(value, dict) else value
        if isinstance(value, dict | list):
            values += [inner for inner in inside if isinstance(inner, dict | list)]


def json_records(answer: Any) -> list[Records]:
    """Each kind of record, from all lists that hold it. The most frequent comes first."""
    kinds: list[Records] = []
    for own in (answer, *(value for outer in objects_in(answer) for value in outer.values())):
        if isinstance(own, list) and own and all(isinstance(record, dict) for record in own):
            keys = own[0].keys()
            alike = (kind for kind in kinds if 2 * len(keys & kind[0].keys()) > len(keys))
            if (kind := next(alike, None)) is None:
                kinds.append(kind := [])
            kind += own
    return sorted(kinds, key=len, reverse=True)


def xml_records(root: ElementTree.Element) -> list[Records]:
    """The same for the elements of one tag that have fields."""
    kinds = defaultdict[str, Records](list)
    for element in root.iter():
        fields = element.attrib | {own.tag: own.text or "" for own in element if not len(own)}
        if fields:
            kinds[element.tag].append(fields)
    return sorted(kinds.values(), key=len, reverse=True)


def sheet_of(origin: str, records: Iterable[Mapping[str, object]]) -> Sheet:
    """Records as the rows of a sheet. Their numbers have a decimal point, as both formats say."""
    records = list(records)
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.require(origin, len(records) * len(names), limits.SHEET_CELLS, "fields")
    rows = [
        ["" if (v := record.get(name)) is None else str(v) for name in names] for record in records
    ]
    sheet = Sheet.of_rows(origin, names, rows, 1)
    sheet.habits.decimal = "point"
    return sheet
