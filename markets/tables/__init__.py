"""Market data as tables: their schema, their files, their checks, and their form in memory."""
