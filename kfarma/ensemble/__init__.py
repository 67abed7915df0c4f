"""A few fits of one series that forecast together."""
