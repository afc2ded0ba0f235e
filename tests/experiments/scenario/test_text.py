import os
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from experiments.scenario.loading import load_scenario
from markets import InputError

CLEAN = """name = "Süd"  # costs in €
[period]
first_day = 2019-02-01
last_day = 2019-02-14
[battery]
power_mw = 2.5
energy_mwh = 20
[ageing]
calendar = true
[strategy]
name = "arbitrage"
"""
SAVED = {
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "utf-16": CLEAN.encode("utf-16"),
    "decimal comma": CLEAN.replace("2.5", "2,5 # MW"),
    "dates": CLEAN.replace("2019-02-01", "1.2.2019").replace("2019-02-14", "2/14/2019"),
    "capitals": CLEAN.upper().replace("SÜD", "Süd"),
    "pasted": "```toml\n" + CLEAN.replace(' "', "\u00a0\u201c").replace('"', "\u201d") + "```",
}


def load(tmp_path, content):
    file = tmp_path / "scenario.toml"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_scenario(file)


@pytest.mark.parametrize("name", SAVED)
def test_a_scenario_saved_another_way_is_the_same(tmp_path, name):
    assert load(tmp_path, SAVED[name]) == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.5", "2,500", "line 6.*decimals with a point"),
        ("2019-02-01", "01/02/2019", "line 3.*days like 2019-05-02"),
        ("energy_mwh = 20", "energy_mwh = 20\nEnergy_MWh = 30", "Energy_MWh: is not a known key"),
    ],
)
def test_what_has_two_meanings_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name", ["Élan à 2 €", "„Groß“", "Süd „Groß“", "½ m² Ä\u2013Ö"])
@pytest.mark.parametrize("quotes", ['"{}"', "\u201c{}\u201d"])
def test_a_name_keeps_its_accents(tmp_path, encoding, name, quotes):
    text = CLEAN.replace('"Süd"', quotes.format(name))
    assert load(tmp_path, text.encode(encoding)).name == name


@pytest.mark.parametrize(
    "day",
    [
        pd.Timestamp("2019-02-01"),
        pd.Timestamp("2019-02-01", tz="Europe/Berlin"),
        np.datetime64("2019-02-01", "ns"),
        datetime.fromisoformat("2019-02-01"),
    ],
)
def test_a_midnight_is_a_day(tmp_path, day):
    clean = load(tmp_path, CLEAN)
    assert load_scenario(clean, {"period.first_day": day}) == clean


@pytest.mark.parametrize(
    "day", [pd.Timestamp("2019-02-01 23:00Z"), pd.NaT, np.datetime64("NaT"), 5]
)
def test_another_instant_is_none(tmp_path, day):
    with pytest.raises(InputError, match="is no day"):
        load_scenario(load(tmp_path, CLEAN), {"period.first_day": day})


@pytest.mark.parametrize("stem", ["Su\u0308d", os.fsdecode("Süd".encode("cp1252"))])
def test_a_name_from_the_files_own_keeps_its_accents(tmp_path, stem):
    (file := tmp_path / f"{stem}.toml").write_text(CLEAN.partition("\n")[2], encoding="utf-8")
    assert load_scenario(file).name == "Süd"
