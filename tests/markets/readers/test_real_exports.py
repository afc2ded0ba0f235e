"""Real downloads, in a folder `exports` beside the real data, against that data."""

import numpy as np
import pandas as pd
import pytest

from markets.readers.importing import import_files

# The start of a file's name: its table, its rows, and how many of them differ from the data.
EXPECTED = {
    "elecpriceforecast": ("day_ahead", 48, 0),
    "energy-charts_": ("day_ahead", 8760, 0),
    "Day-ahead Prices_2019": ("day_ahead", 8761, 1),
    "GUI_TOTAL_LOAD": ("generation_forecast", 2976, 0),
    "2024_spotmarket": ("day_ahead", 9528, 24),
    "SRL_Soll": ("afrr_setpoint", 7200, 0),
    "afrr_2024-10": ("afrr_activation", 2980, 0),
    "ABGERUFENE_MRL": ("mfrr_activation", 2880, 0),
    "ABGERUFENE_SRL_BETR_IST-WERTE_2018": ("afrr_activation", 2880, 0),
    "ABGERUFENE_SRL_BETR_IST-WERTE_2019": ("afrr_activation", 2980, 0),
    "RESULT_LIST_ANONYM_aFRR": ("afrr_bids", 53578, 0),
    "afrr_bids_2019": ("afrr_bids", 3356, 0),
    "RESULT_OVERVIEW_CAPACITY_MARKET_FCR": ("fcr_prices", 1286, 0),
    "RESULT_OVERVIEW_CAPACITY_MARKET_aFRR_2019": ("afrr_capacity", 4380, 0),
    "RESULT_OVERVIEW_CAPACITY_MARKET_aFRR_2021": ("afrr_capacity", 4380, 0),
    "afrr_overview_2022": ("afrr_capacity", 4380, 0),
    "Day-ahead_prices_2018": ("day_ahead", 1465, 0),
    "Day-ahead_prices_2023": ("day_ahead", 745, 0),
    "Gro_handelspreise": ("day_ahead", 1488, 0),
    "Grosshandelspreise": ("day_ahead", 745, 0),
    "afrr_2021-10": ("afrr_activation", 2980, 0),
    "afrr_2021-10.csv": ("afrr_energy_prices", 2980, 0),
    "reBAP_2022": ("imbalance", 5952, 0),
    "REBAP_2025": ("imbalance", 2976, 0),
    "Balancing_energy": ("imbalance", 5952, 0),
}


@pytest.fixture
def export(real_data, tmp_path):
    def imported(prefix):
        if not (files := list(real_data.parent.glob(f"exports/*/{prefix}*"))):
            pytest.skip("needs the publishers' files in a folder 'exports' beside the real data")
        return import_files(files, tmp_path)[0]

    return imported


@pytest.mark.parametrize("prefix", EXPECTED)
def test_an_export_equals_the_real_table(export, real_data, tmp_path, prefix):
    name, rows, differing = EXPECTED[prefix]
    export(prefix)
    ours = pd.read_parquet(tmp_path / "de" / f"{name}.parquet").dropna(axis=1, how="all")
    within = [("start", ">=", ours.start.min()), ("start", "<=", ours.start.max())]
    theirs = pd.read_parquet(real_data / "de" / f"{name}.parquet", filters=within)
    theirs = theirs[theirs.start.isin(ours.start)][ours.columns]
    ours, theirs = (t.sort_values(list(t.columns), ignore_index=True) for t in (ours, theirs))
    values = list(ours.select_dtypes("number"))
    assert len(ours) == rows
    assert (ours.drop(columns=values) == theirs.drop(columns=values)).all(axis=None)
    assert (~np.isclose(ours[values], theirs[values], rtol=1e-9)).any(axis=1).sum() == differing


@pytest.mark.parametrize(
    ("prefix", "name", "tolerance"),
    [("Realisierte", "generation", 1e-9), ("Prognostizierte", "generation_forecast", 0.02)],
)
def test_hourly_energy_equals_the_mean_of_the_real_quarter_hours(
    export, real_data, tmp_path, prefix, name, tolerance
):
    export(prefix)
    ours, theirs = (
        pd.read_parquet(path / "de" / f"{name}.parquet").set_index("start").wind_onshore_mw
        for path in (tmp_path, real_data)
    )
    error = ours - theirs.resample("h").mean()[ours.index]
    assert error.abs().mean() <= tolerance * ours.mean()


def test_activation_without_a_zone_is_local_time_as_the_setpoint_shows(export, real_data, tmp_path):
    export("Aktivierte aFRR")
    ours = pd.read_parquet(tmp_path / "de" / "afrr_activation.parquet").set_index("start")
    seconds = pd.read_parquet(real_data / "de" / "afrr_setpoint.parquet").set_index("start")
    assert (ours.pos_mw - ours.neg_mw).corr(seconds.setpoint_mw.resample("15min").mean()) > 0.9


def test_activated_prices_of_2026_have_the_signs_of_the_real_table(export, real_data, tmp_path):
    """The sample overlaps no table, but follows the last week of one."""
    export("activated_afrr_prices")
    ours, theirs = (
        pd.read_parquet(path / "de" / "afrr_energy_prices.parquet").set_index("start")
        for path in (tmp_path, real_data)
    )
    np.testing.assert_array_equal(ours.pos_eur_mwh[:2], [139.25, 131.95])
    np.testing.assert_array_equal(ours.neg_eur_mwh[3:6], [np.nan, -86.41, -92.73])
    assert theirs.neg_eur_mwh[-672:].median() < 0 < theirs.pos_eur_mwh[-672:].median()


@pytest.mark.parametrize(
    ("prefix", "note"),
    [
        ("LIST_OF", "holds no prices"),
        ("ES_day", "another area"),
        ("GUI_ENERGY", "BZN|FI"),
        ("Frequency_Cont", "procured reserve"),
    ],
)
def test_a_file_of_no_use_is_named_as_such(export, prefix, note):
    report = export(prefix)
    assert not report.changes
    assert note in report.notes[0]
