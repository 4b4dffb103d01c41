"""Signs that a series is not stationary, or that one column drowns out the others.

A warning needs an effect that is both large and well beyond chance, since a run may check
thousands of columns. Chance is judged against an autoregression: memory alone is no fault.
"""
