"""Many backtests at once: sweeps, comparisons, and the statistics behind them."""
