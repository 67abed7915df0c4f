"""The optimiser, and the objectives that it minimises."""
