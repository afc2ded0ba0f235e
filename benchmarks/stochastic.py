"""`meritbid run` of `stochastic` with a warm cache, against the first release on its own scenarios.

It needs the real data in $MERITBID_DATA. The results differ, as the strategy has changed since.
"""

from statistics import median

from benchmarks.commands import first_release, this_release
from benchmarks.harness import report

ROUNDS = 2


def main():
    with first_release() as old, this_release() as new:
        for name in ("stochastic", "stochastic-2024"):
            line = "run", old.source / "examples" / f"{name}.toml"
            _, *rounds = ([own.measure(*line) for own in (old, new)] for _ in range(1 + ROUNDS))
            for kind in ("wall", "processor"):
                pairs = [[getattr(usage, f"{kind}_s") for usage in own] for own in rounds]
                old_s, new_s = map(median, zip(*pairs, strict=True))
                ratio = median(first / second for first, second in pairs)
                report(f"{name}, {kind} time", ratio, f"{new_s:.0f} s against {old_s:.0f} s.")


if __name__ == "__main__":
    main()
