"""From a fit and a call's arguments to a result."""
