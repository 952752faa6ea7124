"""The paper's tools and bounds, resource estimates, plots and sweeps."""
