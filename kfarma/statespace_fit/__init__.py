"""Maximum likelihood for a state-space system that the user builds."""
