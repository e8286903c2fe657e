"""An analysis's part of the report. `summary` decides what its answer is, and the other modules render that."""
