"""Planning turns a config into steps with keys, and packs the steps into jobs. It computes nothing."""
