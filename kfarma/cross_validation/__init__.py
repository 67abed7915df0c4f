"""Back-tests from rolling origins, of one series or of a panel."""
