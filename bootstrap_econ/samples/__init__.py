"""The bootstrap of statistics of plain data."""
