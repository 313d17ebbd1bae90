"""Files to arrays, and results to files. No other package imports VTK."""
