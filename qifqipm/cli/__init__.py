"""The ``qifqipm`` command."""
