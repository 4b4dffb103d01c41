"""Notes and warnings on the rows that a test pairs: lags that were cut, and masks."""

from tempdep_cli.core.settings import Settings
from tempdep_cli.notices import Notice


def fewer_lags_warning(pair: list[str], last: int, usual: int) -> Notice:
    """Return the warning that a pair's ``last`` lag falls short of the ``usual`` default."""
    return Notice(
        "fewer-lags",
        "The lags of {columns[0]!r} and {columns[1]!r} stop at {last}, not at {usual}, since later "
        "ones pair too few rows. A link there is not seen. Choose the range with --max-lag"
        + ", or use --resample if both have a value only every few rows" * (last == 0)
        + ".",
        columns=pair,
        last=last,
        usual=usual,
    )


def mask_notes(step: int, settings: Settings) -> list[str]:
    """Return the notes for a test in which x and y have different rows.

    ``step`` counts the rows from one value of the sparser series to the next.
    """
    notes = []
    if step > 1:
        notes.append(
            f"Where one series has a value only every {step} rows, each meets the other series at "
            f"every lag, and lags count rows. A value may sum up its {step} rows, so no lag below "
            f"{step} names a leader."
        )
    if settings.null == "spectral":
        notes.append(
            "The spectral null needs x and y on the same rows. Where they are not, the p-value "
            "comes from resamples that keep the calendar."
        )
    return notes
