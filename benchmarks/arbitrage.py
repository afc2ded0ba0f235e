"""A year of daily day-ahead arbitrage against energy-py-linear and PyPSA.

Arguments: the Python of an environment with `energypylinear`, and that of one with `pypsa`.
Our time is that of the whole backtest. The peers solve a sample of the days, one at a time.
"""

import json
import subprocess
import sys
from datetime import date

import numpy as np

from benchmarks import peers
from benchmarks.harness import report, synthetic_market, timed
from experiments.backtest import backtest
from experiments.inputs.loading import load_inputs
from markets.clock import HOUR

FIRST, LAST = date(2019, 1, 1), date(2019, 12, 31)
ROUNDS = 5
PEERS = {"energy_py_linear": 4, "pypsa": 40}
"""Each solves one of so many days."""
SCENARIO = {
    "foresight": ["day_ahead"],
    "period": {"first_day": FIRST, "last_day": LAST},
    "battery": {
        "power_mw": peers.POWER_MW,
        "energy_mwh": peers.ENERGY_MWH,
        "charge_efficiency": peers.EFFICIENCY,
        "discharge_efficiency": 1,
        "initial_soc": 0,
    },
    "costs": {"charging_fee_eur_mwh": 0},
    "ageing": {"model": "none"},
    "strategy": {"name": "arbitrage"},
}


def main(*pythons):
    with synthetic_market(FIRST, LAST) as data:
        inputs = load_inputs(SCENARIO, data)
    results = backtest(inputs)  # It also compiles.
    spans = map(inputs.data.clock.span, inputs.days)
    prices = [inputs.data.series("day_ahead", "price_eur_mwh", span, HOUR) for span in spans]
    # At negative prices the peers charge and discharge at once, and so report too much.
    usable = [i for i, day in enumerate(prices) if day.min() > 0]
    for python, (peer, every) in zip(pythons, PEERS.items(), strict=False):
        days = usable[::every]
        sent = json.dumps([prices[i].tolist() for i in days])
        pairs_ms = []
        for _ in range(ROUNDS):
            own_s = timed(lambda: backtest(inputs))[1]
            output = subprocess.check_output(
                [python, "-I", peers.__file__, peer], input=sent, text=True
            )
            profits, peer_s = json.loads(output.splitlines()[-1])
            np.testing.assert_allclose(results["margin_eur"].values[days], profits, atol=0.01)
            pairs_ms.append((1e3 * own_s / len(inputs.days), 1e3 * peer_s / len(days)))
        own_ms, peer_ms = np.median(pairs_ms, axis=0)
        detail = f"{own_ms:.1f} ms against {peer_ms:.0f} ms a day; {len(days)} days equal."
        report(f"Arbitrage against {peer}", peer_ms / own_ms, detail)


if __name__ == "__main__":
    main(*sys.argv[1:])
