"""A simulation study's part of the report: its finding and its tables."""
