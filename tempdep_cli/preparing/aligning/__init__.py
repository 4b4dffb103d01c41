"""Which rows meet: runs, censoring, periods and joins. It ends in ``Rows``."""
