"""Row labels as time: the rule, the spellings, the grid, the axis and its calendar."""
