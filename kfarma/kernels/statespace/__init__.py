"""The filter and the smoothers of any state-space system."""
