"""A null without resamples, from the spectra of the two series' leading features.

``spectrum`` describes one series, ``moments`` two, ``between`` what several runs add, and
``gapped`` what skipped rows change. ``pairing`` gathers these, and ``law`` gives p-values.
"""
