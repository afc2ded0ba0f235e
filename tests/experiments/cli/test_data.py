import json
from datetime import date

import pytest
from typer.testing import CliRunner

from experiments.cli import app
from experiments.inputs.loading import scenario_needs
from experiments.scenario.loading import load_scenario
from markets.clock import DAY
from tests.crafted import flat_market
from tests.exports import BID_HEADER, Importer, activation, bid, local, smard_prices
from tests.publishers import bid_lists, smard

TUESDAY = date(2019, 2, 5)
SCENARIO = """
[period]
first_day = 2019-02-05
last_day = 2019-02-05
[battery]
power_mw = 10
energy_mwh = 40
[strategy]
name = "{}"
"""


@pytest.fixture
def take(tmp_path):
    return Importer(tmp_path)


@pytest.fixture
def meritbid(take):
    return lambda *words: CliRunner().invoke(app, [*map(str, words), "--data", str(take.data)])


def test_import_reports_rows_conflicts_and_files_of_no_use(meritbid, take):
    files = [take.file(smard_prices(TUESDAY, [p] * 24), f"{p}.csv") for p in (1, 2)]
    useless = take.file([BID_HEADER, bid(TUESDAY, land="CZ")])
    done = meritbid("data", "import", *files, useless)
    assert done.exit_code == 0
    assert "de/day_ahead, 2019-02-05 to 2019-02-05: 24 rows, 24 new" in done.stdout
    assert "first at 2019-02-05 00:00: price_eur_mwh is 1 in the folder and 2 here" in done.stdout
    assert "not imported\n  Note: holds bids of another area (CZ)" in done.stdout
    assert meritbid("data", "import", useless).exit_code == 2


@pytest.mark.parametrize(
    "words",
    [
        "fetch day_ahead",
        "fetch dayahead --from 2019-01-01 --to 2019-01-02",
        "fetch day_ahead --from 1.1.2019 --to 2019-01-02",
        "fetch day_ahead --from 2019-01-03 --to 2019-01-02",
        "import absent.csv",
        "import absent.csv --area fr",
    ],
)
def test_bad_input_ends_with_exit_code_2_and_makes_no_folder(server, meritbid, take, words):
    done = meritbid("data", *words.split())
    assert (done.exit_code, done.stderr.count("Error: "), take.data.exists()) == (2, 1, False)


def test_from_nothing_to_a_backtest(server, meritbid, take):
    server.routes["smard"] = smard
    scenario = take.file(SCENARIO.format("arbitrage") + 'price_forecaster = "naive"', "s.toml")
    history = max(need.history_days for need in scenario_needs(load_scenario(scenario)))
    assert meritbid("data", "fetch", "--for", scenario).exit_code == 0
    assert take.table("day_ahead").start[0] == local(TUESDAY - history * DAY)[0] < local(TUESDAY)[0]
    assert meritbid("run", scenario, "--out", take.path / "out", "--jobs", 1).exit_code == 0
    assert json.loads((take.path / "out" / "summary.json").read_text())["days"] == 1


def test_history_that_a_run_can_do_without_is_named_apart(server, meritbid, take):
    for n in range(4):
        take(smard_prices(TUESDAY - n * DAY, list(range(1, 25))))
    scenario = take.file(SCENARIO.format("arbitrage"), "s.toml")
    done = meritbid("data", "fetch", "--for", scenario, "--source", "smard")
    assert done.exit_code == 0
    assert "Failed: SMARD" in done.stdout
    assert "Missing, though a run can do without: de/day_ahead" in done.stdout


def test_a_fetch_for_a_scenario_names_what_must_be_got_by_hand(server, meritbid, take):
    server.routes |= {"smard": smard, "regelleistung": bid_lists}
    text = SCENARIO.format("fixed-price")
    done = meritbid("data", "fetch", "--for", take.file(text, "s.toml"))
    missing = [line for line in done.stdout.splitlines() if line.startswith("Still missing")]
    assert (done.exit_code, len(missing)) == (1, 2)
    assert "Set NETZTRANSPARENZ_CLIENT_ID" in done.stdout
    assert "www.energy-charts.info" in done.stdout
    take(activation(local(TUESDAY, "15min")))
    text += '[[data.stand_ins]]\nfor = "quarter_hour_prices.continuous_eur_mwh"\n'
    text += 'use = "day_ahead.price_eur_mwh"\nyear = 2020\n'
    assert meritbid("data", "fetch", "--for", take.file(text, "s.toml")).exit_code == 0
    assert local("2020-02-05")[0] in set(take.table("day_ahead").start)


def test_check_shows_gaps_odd_values_and_what_can_run(meritbid, take):
    for n in range(3):
        take(smard_prices(TUESDAY + n * DAY, list(range(1, 25))))
    take(smard_prices(TUESDAY + 3 * DAY, [90_000, "-", *range(22)]))
    take(activation(local(TUESDAY, "15min")))
    text = " ".join(meritbid("data", "check").stdout.split())
    assert "2019-02-05 2019-02-08 2019-02-08 01:00 to 2019-02-08 02:00" in text
    assert "1 outside -600 to 4,000, first 90,000 at 2019-02-08 00:00" in text
    assert "pos_mw: 96 unchanged for a day or more" in text
    assert "arbitrage de 2019-02-07 " in text
    assert "fixed-price de no day" in text
    assert "merten2020 no " in text


@pytest.mark.parametrize("table", ["day_ahead", "afrr_bids"])
@pytest.mark.parametrize("kept", [slice(0), slice(200), slice(-9), slice(200, None)])
def test_a_table_that_is_cut_off_is_named_by_the_check(tmp_path, table, kept):
    file = flat_market(tmp_path) / "de" / f"{table}.parquet"
    file.write_bytes(file.read_bytes()[kept])
    done = CliRunner().invoke(
        app, ["data", "check", "--data", str(tmp_path)], catch_exceptions=False
    )
    assert done.exit_code == 2
    assert f"{table}.parquet: is not a readable Parquet file" in done.stderr
