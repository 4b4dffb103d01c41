"""Reasons to doubt a p-value: series that are not stationary, and nulls that do not suit.

A warning needs an effect that is both large and well beyond chance, since a run may check
thousands of columns. Chance is judged against an autoregression: memory alone is no fault.
"""
