"""Small made-up files in the publishers' layouts, with values that follow from their position."""

import io
import zipfile
from datetime import date

import openpyxl
import pandas as pd

from markets.readers.importing import import_files
from markets.readers.options import ImportOptions

AUTUMN, SPRING = date(2024, 10, 27), date(2024, 3, 31)
BID_HEADER = [
    "DATE_FROM",
    "DATE_TO",
    "TYPE_OF_RESERVES",
    "PRODUCT",
    "CAPACITY_PRICE_[EUR/MW]",
    "ENERGY_PRICE_[EUR/MWh]",
    "ENERGY_PRICE_PAYMENT_DIRECTION",
    "OFFERED_CAPACITY_[MW]",
    "ALLOCATED_CAPACITY_[MW]",
    "COUNTRY",
]
BLOCKS = [f"{d}_{h:02}_{h + 4:02}" for d in ("POS", "NEG") for h in range(0, 24, 4)]


def local(day, step="h", days=1):
    """The starts of a day's steps on the German clock, by pandas."""
    first, end = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (0, days))
    return pd.date_range(first, end, freq=step, tz="Europe/Berlin", inclusive="left")


def csv(rows, separator=";"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def workbook(*sheets):
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def bid(
    day, product="POS_00_04", capacity=12, energy=50, payer="GRID_TO_PROVIDER", mw=5, land="DE"
):
    return [day, day, "aFRR", product, capacity, energy, payer, 99, mw, land]


def smard_prices(day=AUTUMN, prices=None):
    """Hour number n of the day costs 1000.5 + n, unless prices are given."""
    starts = local(day)
    prices = prices or [f"1.{n:03},50" for n in range(len(starts))]
    header = ["Datum", "Uhrzeit", "Deutschland/Luxemburg[€/MWh]", "Österreich[€/MWh]"]
    rows = [[f"{t:%d.%m.%Y}", f"{t:%H:%M}", p, "7,5"] for t, p in zip(starts, prices, strict=True)]
    return [header, *rows]


def activation(starts, category="Aktivierte SRL", pos="1,500"):
    header = (
        "Datum;Zeitzone;von;bis;Datenkategorie;Einheit;Deutschland (Positiv);Deutschland (Negativ)"
    )
    quarter = pd.Timedelta("15min")
    rows = [
        [
            f"{t:%d.%m.%Y}",
            f"{t:%Z}",
            f"{t:%H:%M}",
            f"{t + quarter:%H:%M}",
            category,
            "MW",
            pos,
            "0,250",
        ]
        for t in starts
    ]
    return [header.split(";"), *rows]


def entsoe_xml(*series, kind="A44", process=""):
    return (
        '<?xml version="1.0"?><Publication_MarketDocument xmlns="urn:iec62325">'
        f"<type>{kind}</type><process.processType>{process}</process.processType>"
        f"{''.join(series)}</Publication_MarketDocument>"
    )


def entsoe_series(day, points, minutes=60, head=None, tag="price.amount", sequence=""):
    start, end = (local(day, days=2)[0], local(pd.Timestamp(day) + pd.Timedelta(days=1))[0])
    head = head or (
        "<in_Domain.mRID>10Y1001A1001A82H</in_Domain.mRID>"
        "<currency_Unit.name>EUR</currency_Unit.name>"
        "<price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
    )
    position = "classificationSequence_AttributeInstanceComponent.position"
    return (
        f"<TimeSeries>{head}<{position}>{sequence}</{position}><curveType>A03</curveType><Period>"
        f"<timeInterval><start>{start.tz_convert('UTC'):%Y-%m-%dT%H:%MZ}</start>"
        f"<end>{end.tz_convert('UTC'):%Y-%m-%dT%H:%MZ}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>"
        + "".join(
            f"<Point><position>{n}</position><{tag}>{v}</{tag}></Point>" for n, v in points.items()
        )
        + "</Period></TimeSeries>"
    )


def tennet_csv(day):
    header = (
        "Timeinterval Start Loc,Isp,Incident Reserve Up,Incident Reserve Down,Price Dispatch Up,"
        "Price Dispatch Down,Price Shortage,Price Surplus,Regulation State"
    )
    rows = [
        [f"{t:%Y-%m-%dT%H:%M:%S}", n, "YES" if n == 2 else "NO", "NO", 80.5, "", n, -n, 1]
        for n, t in enumerate(local(day, "15min"), 1)
    ]
    return csv([header.split(","), *rows], ",")


class Importer:
    """Imports contents into one folder, and reads its tables back with pandas."""

    def __init__(self, path):
        self.path, self.data = path, path / "data"

    def file(self, content, name="download"):
        content = csv(content) if isinstance(content, list) else content
        file = self.path / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    def __call__(self, content, name="download", replace=False, **options):
        files = [self.file(content, name)]
        (report,) = import_files(files, self.data, ImportOptions(**options), replace=replace)
        return report

    def table(self, name, area="de"):
        return pd.read_parquet(self.data / area / f"{name}.parquet")

    def snapshot(self):
        files = (f for f in self.data.rglob("*") if f.is_file() and f.name != ".lock")
        return {file.relative_to(self.data): file.read_bytes() for file in files}
