"""Reading models and data sets, and storing results."""
