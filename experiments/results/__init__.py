"""What a backtest leaves: its Dataset, files, summary and investment view."""
