"""From a scenario and a data folder to the checked inputs of a backtest."""
