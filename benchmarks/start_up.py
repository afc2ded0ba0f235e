"""Three days of `fixed-price` as a process, from its second start, against the first release."""

from datetime import date
from statistics import median

from benchmarks.commands import first_release, this_release
from benchmarks.harness import report, synthetic_market
from markets.clock import DAY

FIRST, ROUNDS = date(2019, 2, 1), 7
KEYS = "strategy.name=fixed-price", f"period.last_day={FIRST + 2 * DAY}"


def main():
    with (
        synthetic_market(FIRST - 20 * DAY, FIRST + 2 * DAY) as data,
        first_release() as old,
        this_release() as new,
    ):
        line = "run", "examples/basic.toml", "--data", data, *(f"--set={key}" for key in KEYS)
        first, *rounds = (
            [own.measure(*line).wall_s for own in (old, new)] for _ in range(1 + ROUNDS)
        )
    old_s, new_s = map(median, zip(*rounds, strict=True))
    detail = f"{new_s:.1f} s against {old_s:.1f} s. The very first start takes {first[1]:.1f} s."
    report("Start", median(own[0] / own[1] for own in rounds), detail)


if __name__ == "__main__":
    main()
