"""Which series of a dependent pair leads, and whether the tested lags hold the peak."""
