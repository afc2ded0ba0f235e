"""One day's arbitrage in another library. It runs in that library's own environment.

Standard input has the days' prices as JSON. The last line of output has profits and seconds.
"""

import json
import logging
import os
import sys
import time
import warnings

POWER_MW, ENERGY_MWH, EFFICIENCY = 10, 20, 0.9


def energy_py_linear(prices):
    import energypylinear as epl

    battery = epl.Battery(
        power_mw=POWER_MW,
        capacity_mwh=ENERGY_MWH,
        efficiency_pct=EFFICIENCY,
        electricity_prices=prices,
        freq_mins=60,
        initial_charge_mwh=0,
        final_charge_mwh=0,
    )
    flows = battery.optimize(verbose=False).results
    return float((flows["site-export_power_mwh"] - flows["site-import_power_mwh"]) @ prices)


def pypsa(prices):
    import pypsa

    network = pypsa.Network(snapshots=range(len(prices)))
    network.add("Bus", "grid")
    network.add(
        "Generator", "market", bus="grid", p_nom=POWER_MW, p_min_pu=-1, marginal_cost=prices
    )
    hours = ENERGY_MWH / POWER_MW
    network.add(
        "StorageUnit",
        "store",
        bus="grid",
        p_nom=POWER_MW,
        max_hours=hours,
        efficiency_store=EFFICIENCY,
    )
    network.optimize(solver_name="highs", log_to_console=False)
    return -float(network.objective)


def processor_s():
    """With that of a solver in a child process."""
    return time.process_time() + sum(os.times()[2:4])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    solve, days = globals()[sys.argv[1]], json.load(sys.stdin)
    solve(days[0])
    start = processor_s()
    profits = list(map(solve, days))
    print("\n" + json.dumps([profits, processor_s() - start]))
