"""A module for each design, with its sampling models.

A module whose name starts with `_` is no design. It holds what several designs share, or one job of a large design.
"""
