"""Estimate the RAM that a test needs, and refuse a job that cannot fit before it starts."""

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.nulls.gaps import gaps_of
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.nulls.spectral.spectrum import features_wanted
from tempdep_cli.core.settings import PAPER_BLOCKS, Settings
from tempdep_cli.errors import InputError
from tempdep_cli.runtime.resources import more_memory_advice

# Python with NumPy and the compiler loaded.
PROCESS_BYTES = 170e6


def possible_nulls(settings: Settings) -> list[Null]:
    """Return the most expensive nulls that these settings may lead to."""
    if settings.null == "auto":
        return [Null("blocks", PAPER_BLOCKS), Null("spectral" if settings.adaptive else "shift")]
    return [Null(settings.null, settings.blocks)]


def resample_bytes(engine: Engine, null: Null) -> float:
    """Return the bytes for the drawn resamples, and for their τ by lag with its temporaries."""
    return engine.workload(null).resamples * (24.0 * len(engine.lags) + 4 * (null.blocks or 2) + 40)


def _spectrum_bytes(rows: int, features: int) -> float:
    """Return the bytes that the spectrum of one series holds."""
    return 8.0 * rows * (features + 4)


def pair_bytes(engine: Engine, null: Null) -> float:
    """Return the bytes that testing one pair adds to a process."""
    kept = 16.0 * engine.lags.n * sum(engine.columns)
    if engine.settings.adaptive:  # the two spectra, and the temporaries for computing one
        padded_length = (
            gaps.circular_runs.n if (gaps := gaps_of(engine.lags.runs)) else engine.lags.n
        )
        features = features_wanted(max(engine.columns))
        kept += 24.0 * padded_length * (2 * features + 4)
        if engine.settings.has_views:  # and the prewhitened series' spectra
            kept += 2 * _spectrum_bytes(padded_length, features)
    working = engine.measure.cost(engine.workload(null)).memory
    return kept + 2 * engine.measure.bytes_kept() + working + resample_bytes(engine, null)


def column_bytes(engine: Engine) -> float:
    """Return the bytes that a grid holds for a column: prepared, raw, and as a spectrum."""
    settings, spectrum = engine.settings, 0.0
    if settings.traits.spectral:
        padded_length = (
            gaps.circular_runs.n if (gaps := gaps_of(engine.lags.runs)) else engine.lags.n
        )
        spectra = 2 if settings.has_views else max(len(settings.parts), 1)
        spectrum = spectra * _spectrum_bytes(padded_length, features_wanted(1))
    return engine.measure.bytes_kept() + spectrum + 8.0 * engine.lags.n


def readable_bytes(size: float) -> str:
    """Return a number of bytes as text, in GB or MB."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"


def require_room(engine: Engine, null: Null, granted: float, held: float = 0) -> None:
    """Raise ``InputError`` if a pair's test and ``held`` bytes need more than ``granted``."""
    needed = PROCESS_BYTES + held + pair_bytes(engine, null)
    if needed <= granted:
        return
    if resample_bytes(engine, null) > needed / 2:
        cheaper = "Use fewer --permutations or fewer lags"
    elif held > needed / 2:
        cheaper = "Test fewer pairs with --columns, --target or --against"
    elif engine.settings.measure == "mgc":
        cheaper = "Its memory grows with the square of the rows: use --measure dcor or hsic"
    else:
        cheaper = "Use a smaller --max-lag, or fewer rows, as --resample gives in test or matrix"
    raise InputError(
        f"{engine.settings.measure_name} on {engine.lags.n:,} rows needs about "
        f"{readable_bytes(needed)} of memory, but this job has {readable_bytes(granted)}. "
        f"{cheaper}; or {more_memory_advice()}"
    )
