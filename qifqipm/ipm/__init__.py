"""The interior point method: start, steps, loop, options and result."""
