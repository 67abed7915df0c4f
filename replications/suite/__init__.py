"""The machinery that runs, stores, compares and shows the claims of any paper."""
