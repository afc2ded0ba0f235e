"""XML and JSON, which are read whole."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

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
    """Each list of objects, whatever wraps it. The longest comes first."""
    lists = [answer, *(value for own in objects_in(answer) for value in own.values())]
    found = [
        own
        for own in lists
        if isinstance(own, list) and own and all(isinstance(record, dict) for record in own)
    ]
    return sorted(found, key=len, reverse=True)


def xml_records(root: ElementTree.Element) -> list[Records]:
    """The same for the elements of one tag that hold nothing but fields."""
    found = defaultdict[str, Records](list)
    for element in root.iter():
        fields = element.attrib | {field.tag: field.text or "" for field in element}
        if len(fields) > 1 and not any(map(len, element)):
            found[element.tag].append(fields)
    return sorted(found.values(), key=len, reverse=True)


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
