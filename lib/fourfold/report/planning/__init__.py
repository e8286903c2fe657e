"""The report's tables and findings for planning formulas and sample sizes."""
