"""Recoding: from the cells that a reader gives to missing values, numbers, events, levels and variables."""
