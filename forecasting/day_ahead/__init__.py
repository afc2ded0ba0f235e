"""Day-ahead price forecasters: one interface, chosen by name."""
