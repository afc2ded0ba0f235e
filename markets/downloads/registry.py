"""The publishers in the order in which they are asked, and where to get the rest by hand."""

from markets.downloads.energy_charts import EnergyCharts
from markets.downloads.entsoe import Entsoe
from markets.downloads.netztransparenz import Netztransparenz
from markets.downloads.publisher import Publisher
from markets.downloads.regelleistung import Regelleistung
from markets.downloads.smard import Smard
from markets.downloads.tennet import Tennet

PUBLISHERS: dict[str, type[Publisher]] = {
    publisher.name: publisher
    for publisher in (Regelleistung, Smard, EnergyCharts, Netztransparenz, Entsoe, Tennet)
}

_DATA_CENTRE = "the data centre at www.regelleistung.net"
_BY_HAND = {
    "_bids": f"the anonymous list of bids from {_DATA_CENTRE}",
    "_capacity": f"the result overview from {_DATA_CENTRE}",
    "fcr_prices": f"the FCR result overview from {_DATA_CENTRE}",
    "_activation": "the activated balancing reserve from www.netztransparenz.de or www.smard.de",
    "afrr_setpoint": "the aFRR setpoint by the second from the form at www.netztransparenz.de",
    "frequency": "the frequency by the second from the form at www.netztransparenz.de",
    "day_ahead": "the day-ahead prices from www.smard.de or transparency.entsoe.eu",
    "quarter_hour_prices": "the 15-minute prices from the price chart at www.energy-charts.info",
    "generation": "actual generation and load from www.smard.de or transparency.entsoe.eu",
    "generation_forecast": "the day-ahead forecasts from www.smard.de or transparency.entsoe.eu",
    "imbalance": "the settlement prices from www.tennet.eu",
}


def by_hand(table: str) -> str:
    """Where a table comes from, as a sentence."""
    if place := next((text for ending, text in _BY_HAND.items() if table.endswith(ending)), None):
        return f"Download {place}, and add the files with `meritbid data import`."
    return f"Add a series of your own with `meritbid data import FILE --table {table}`."
