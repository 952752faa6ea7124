"""The user's problem, its standard form, and the checks made on it."""
