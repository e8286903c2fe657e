"""A reader for each file format. All give their cells in the forms of `cells`, so a value means the same in each."""
