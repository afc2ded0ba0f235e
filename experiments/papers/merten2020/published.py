"""The figures that the paper prints. Each tuple has a value for each of `POOLS`."""

POOLS = ("standalone", "wind", "wind-solar", "wind-solar-lignite")
BLOCKS = ("00_04", "04_08", "08_12", "12_16", "16_20", "20_24")

TABLE_5_1: dict[str, tuple[float, ...]] = {
    "aFRR capacity revenue": (303, 560, 638, 692),
    "aFRR energy revenue": (353, 778, 917, 934),
    "aFRR revenue": (657, 1339, 1556, 1627),
    "POS_00_04 awarded": (5, 20, 20, 23),
    "POS_00_04 acceptance": (66, 24, 24, 22),
    "POS_04_08 awarded": (5, 19, 19, 23),
    "POS_04_08 acceptance": (55, 24, 26, 22),
    "POS_08_12 awarded": (5, 17, 21, 23),
    "POS_08_12 acceptance": (47, 19, 22, 19),
    "POS_12_16 awarded": (5, 19, 22, 24),
    "POS_12_16 acceptance": (38, 19, 18, 17),
    "POS_16_20 awarded": (5, 18, 19, 24),
    "POS_16_20 acceptance": (30, 19, 18, 16),
    "POS_20_24 awarded": (5, 18, 18, 23),
    "POS_20_24 acceptance": (73, 17, 16, 15),
    "Pool's intraday sales": (0, 60, 67, 73),
    "Pool's intraday revenue": (0, 2070, 2420, 2782),
    "Battery's purchases": (6.6, 3.5, 3.4, 3.4),
    "Battery's purchase cost": (367, 127, 100, 103),
    "Battery's sales": (1.4, 1.8, 3.4, 1.5),
    "Battery's sales revenue": (140, 163, 108, 104),
    "Day-ahead sales": (0, 447, 672, 6187),
    "Day-ahead revenue": (0, 17_996, 26_588, 279_128),
    "Fees on recharging from the pool": (0, 125, 148, 148),
    "Capacity loss": (0.0049, 0.0053, 0.0054, 0.0054),
    "Ageing cost": (1111, 1189, 1215, 1224),
    "Inverter": (304, 456, 456, 456),
    "Balance of system": (352, 352, 352, 352),
    "EPC and soft": (500, 500, 500, 500),
    "Maintenance": (222, 245, 245, 245),
    "Contingency": (59, 64, 64, 64),
    "Cash flow": (-2118, 18_511, 27_592, 280_549),
    "Cash flow without the battery": (0, 20_410, 29_420, 282_330),
}

TABLE_5_3: dict[str, tuple[float, ...]] = {
    "aFRR capacity revenue": (309, 823, 944, 1126),
    "aFRR energy revenue": (569, 2083, 2301, 2841),
    "aFRR revenue": (878, 2905, 3245, 3967),
    "POS_00_04 awarded": (5, 23, 23, 30),
    "POS_00_04 acceptance": (69, 36, 37, 35),
    "POS_04_08 awarded": (5, 21, 22, 28),
    "POS_04_08 acceptance": (64, 46, 47, 42),
    "POS_08_12 awarded": (5, 20, 25, 29),
    "POS_08_12 acceptance": (50, 25, 29, 26),
    "POS_12_16 awarded": (5, 21, 27, 29),
    "POS_12_16 acceptance": (47, 29, 26, 26),
    "POS_16_20 awarded": (5, 21, 22, 29),
    "POS_16_20 acceptance": (39, 30, 30, 27),
    "POS_20_24 awarded": (5, 21, 21, 29),
    "POS_20_24 acceptance": (65, 24, 23, 23),
    "Pool's intraday sales": (0, 102, 118, 143),
    "Pool's intraday revenue": (0, 3756, 4503, 5844),
    "Battery's purchases": (11.7, 12.2, 11.5, 10.9),
    "Battery's purchase cost": (626, 495, 433, 371),
    "Battery's sales": (3.1, 8.6, 8.1, 8.0),
    "Battery's sales revenue": (226, 574, 498, 477),
    "Day-ahead sales": (0, 385, 599, 6085),
    "Day-ahead revenue": (0, 15_554, 23_700, 274_900),
    "Fees on recharging from the pool": (0, 355, 400, 511),
    "Capacity loss": (0.0054, 0.0070, 0.0072, 0.0076),
    "Ageing cost": (513, 664, 675, 716),
    "Cell life": (12.6, 9.7, 9.6, 9.0),
    "Inverter": (82, 245, 245, 245),
    "Balance of system": (173, 173, 173, 173),
    "EPC and soft": (245, 245, 245, 245),
    "Maintenance": (115, 148, 148, 148),
    "Contingency": (25, 30, 30, 30),
    "Cash flow": (-673, 20_421, 29_599, 282_751),
    "Cash flow without the battery": (0, 20_410, 29_420, 282_330),
}

TABLES = {"2019": ("5-1", TABLE_5_1), "2025": ("5-3", TABLE_5_3)}

CELL_LIFE_YEARS = (11.1, 10.4, 10.2, 10.1)
PERFECT_KNOWLEDGE_EUR = {"standalone": -1959, "wind": 18_872}
DAYS_WIND_GAINS_PERCENT = 9.9
LIFETIME_COST_EUR = 13_350_610
FCR_MW, FCR_EUR_DAY = 22, 5688.1
FCR_PRICE_EUR_MW_DAY = 258.55
"""An input, since FCR prices before July 2019 are not at hand."""


def row_numbers(table: dict[str, tuple[float, ...]]) -> dict[str, int]:
    """The paper prints each block's awarded power and acceptance in one row."""
    numbers, number = {}, 0
    for name in table:
        number += not name.endswith("acceptance")
        numbers[name] = number
    return numbers
