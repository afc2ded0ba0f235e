"""What energy costs the battery, with losses, fees and wear."""

from bidding.situation import Setup
from bidding.strategies.stochastic.tuning import TUNING


def activation_cost_eur_mwh(setup: Setup, direction: str, spot_eur_mwh: float) -> float:
    """Of a MWh activated: buying it back or, negated, selling it on, with losses, fees and wear."""
    battery, fee = setup.battery, setup.costs.charging_fee_eur_mwh
    wear_eur_mwh, late_eur_mwh = setup.wear.linear.shallow_eur_mwh, TUNING.late_trade_eur_mwh
    fed = setup.charges.feed_in_eur_mwh
    if direction == "pos":
        refill_eur_mwh = (spot_eur_mwh + late_eur_mwh + fee) / battery.charge_efficiency
        return (refill_eur_mwh + wear_eur_mwh) / battery.discharge_efficiency + fed
    resale_eur_mwh = (spot_eur_mwh - late_eur_mwh - fed) * battery.discharge_efficiency
    return fee + (wear_eur_mwh - resale_eur_mwh) * battery.charge_efficiency


def stored_prices_eur_mwh(setup: Setup, spot_eur_mwh: float) -> tuple[float, float]:
    """What a MWh in the store costs to buy, and what it brings when it is sold."""
    battery, sold_eur_mwh = setup.battery, spot_eur_mwh - setup.charges.feed_in_eur_mwh
    return (
        (spot_eur_mwh + setup.costs.charging_fee_eur_mwh) / battery.charge_efficiency,
        sold_eur_mwh * battery.discharge_efficiency - setup.wear.linear.shallow_eur_mwh,
    )
