"""What a release offered keeps working, and what it stored keeps opening."""

import json
import re
from dataclasses import asdict, replace
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest

import meritbid
from experiments import compare, load_scenario, open_results, run, summarise
from experiments.results.investment.appraisal import appraise
from experiments.results.summary import life_of
from tests.interface import PACKAGES, interface

FIXTURES = Path(__file__).parent / "fixtures"
FORMAT_1 = FIXTURES / "format-1"


def test_no_name_flag_or_key_is_lost_or_added_unnoticed():
    pinned, offered = set((FIXTURES / "interface.txt").read_text().splitlines()), set(interface())
    assert pinned - offered == set(), "Users rely on these. Bring them back."
    assert offered - pinned == set(), "If these are to stay for good, run `make reference`."


def test_meritbid_offers_the_very_names_of_the_packages():
    released = {n: getattr(p, n) for p in map(import_module, PACKAGES) for n in p.__all__}
    assert {name: getattr(meritbid, name) for name in meritbid.__all__} == released
    assert set(released) <= set(dir(meritbid))
    assert meritbid.__version__ == version("meritbid")


def test_each_public_name_is_in_the_manual():
    pages = (FIXTURES.parents[1] / "docs").glob("*.md")
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert set(meritbid.__all__) - set(re.findall(r"`(\w+)[`(]", manual)) == set()


def test_a_result_of_format_1_opens_whole():
    results = open_results(FORMAT_1 / "result")
    stored, summary = (
        json.loads((FORMAT_1 / "result" / "summary.json").read_text()),
        summarise(results),
    )
    assert stored["synthetic_data"]
    assert summary["unbacked_share"] is None
    # The stored investment view is that of cells that never shrink.
    life = life_of(results)
    steady = asdict(appraise(replace(life, fade=replace(life.fade, losses=0 * life.fade.losses))))
    assert summary["investment"]["net_present_value_eur"] < steady["net_present_value_eur"]
    assert set(stored["investment"]) < set(summary["investment"])
    summary["investment"] = {key: steady[key] for key in stored["investment"]}
    for key, value in stored.items():
        assert summary[key] == (
            pytest.approx(value) if key.endswith(("_eur", "investment")) else value
        )
    assert results["forecast_block_price_eur_mwh"].sizes == {"product": 12, "block": 10}
    assert compare([results, results])["margin_difference_eur_day"].max() == 0
    assert load_scenario(json.loads(results.attrs["scenario"])).strategy.name == "expected-revenue"


def test_a_data_folder_of_format_1_gives_the_stored_market():
    stored = open_results(FORMAT_1 / "result")
    results = run(json.loads(stored.attrs["scenario"]), FORMAT_1 / "data", jobs=1)
    for name in ("day_ahead_eur_mwh", "intraday_eur_mwh", "afrr_pos_marginal_score_eur_mw_h"):
        assert results[name].equals(stored[name])
    assert summarise(results)["synthetic_data"]
