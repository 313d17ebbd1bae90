"""Studies over many datasets, and work on Dask clusters."""
