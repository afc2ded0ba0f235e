"""Level 3 of Garoufalos et al. 2013: the battery's power for the rest of a settlement period."""

from dataclasses import dataclass

from bidding.assets import Battery


@dataclass(frozen=True)
class Correction:
    """What level 2 hands down for one period."""

    battery: Battery
    price_eur_mwh: tuple[float, float]
    """Of this period's surplus and shortage, from Table 4.1."""
    stored_eur_mwh: tuple[float, float]
    """Of energy above and below the reference at the period's end, from Table 5.1."""
    reference_mwh: float
    limits_mw: tuple[float, float]
    """The most charge and the most discharge."""
    fee_eur_mwh: float = 0.0
    wear_eur_mwh: float = 0.0

    def power_mw(self, energy_mwh: float, imbalance_mwh: float, hours: float) -> float:
        """The power that maximises Eq. 5.6 if it is held for the `hours` that are left.

        `imbalance_mwh` is the period's surplus if the battery rests from now on (Eq. 5.3). The
        gain is piecewise linear in the one variable, so its best is at a bend or a limit. Of equal
        ones, that which meets the reference comes first.
        """
        battery, (max_in_mw, max_out_mw) = self.battery, self.limits_mw
        lowest = max(-max_in_mw, battery.power_to_store_mw(battery.highest_mwh - energy_mwh, hours))
        highest = min(max_out_mw, battery.power_to_store_mw(battery.lowest_mwh - energy_mwh, hours))
        on_reference = battery.power_to_store_mw(self.reference_mwh - energy_mwh, hours)
        best_mw, best_eur = 0.0, -float("inf")
        for bend_mw in (on_reference, -imbalance_mwh / hours, 0.0, lowest, highest):
            mw = min(max(bend_mw, lowest), highest)
            surplus_mwh = imbalance_mwh + mw * hours
            above_mwh = energy_mwh + battery.stored_mwh(mw, hours) - self.reference_mwh
            eur = (
                surplus_mwh * self.price_eur_mwh[bool(surplus_mwh < 0)]
                + above_mwh * self.stored_eur_mwh[bool(above_mwh < 0)]
                - mw * hours * (self.wear_eur_mwh if mw > 0 else -self.fee_eur_mwh)
            )
            if eur > best_eur + 1e-9:
                best_mw, best_eur = mw, eur
        return best_mw
