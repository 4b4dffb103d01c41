"""Advise on a transform that some columns cannot take, such as a logarithm of negative values."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tempdep_cli.preparing.aligning.series import Series
from tempdep_cli.preparing.cleaning.recipe import FittedRecipe, Recipe, UntransformableError
from tempdep_cli.words import typed


@contextmanager
def advising_columns(
    series: Sequence[Series], fits: Sequence[FittedRecipe], recipe: Recipe
) -> Iterator[None]:
    """Add to an error of this block the --transform for just the columns that can take it.

    ``fits`` has the fit of each series.
    """
    try:
        yield
    except UntransformableError as error:
        name = error.cause.transform
        given = {at for at, column in enumerate(series) if name in column.transforms}
        able = {at for at in given if _can_take(name, series[at], fits[at], recipe)}
        prefix = recipe.assignment.prefix(able or given)
        if prefix is None or len(given - able) == len(series):
            raise
        advised = prefix + (name if able else "diff")
        remedy = f"Use --transform {typed(advised)} instead"
        remedy += " (those that can take it)" * bool(able)
        raise UntransformableError(error.cell, error.cause, remedy) from None


def _can_take(transform: str, series: Series, fit: FittedRecipe, recipe: Recipe) -> bool:
    """Whether a series gets past this one of its transforms."""
    try:
        recipe.apply(series, fit)
    except UntransformableError as error:
        return error.cause.transform != transform
    return True
