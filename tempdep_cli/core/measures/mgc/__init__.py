"""Multiscale graph correlation (Shen, Priebe and Vogelstein, JASA 2020)."""
