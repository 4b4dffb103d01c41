"""A null without resamples, from the spectra of the two series' leading features.

``spectrum`` describes one series, ``moments`` two, and ``between`` what several runs add. ``law``
turns these into p-values.
"""
