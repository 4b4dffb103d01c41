"""A null without resamples, from the spectra of the two series' leading features.

``spectrum`` describes one series, ``moments`` two, and ``law`` turns the moments into p-values.
"""
