"""The bootstrap of statistics of plain data, with no model."""
