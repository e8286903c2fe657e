"""Tabulation: from recoded rows, or from counts in the config, to labelled count tables."""
