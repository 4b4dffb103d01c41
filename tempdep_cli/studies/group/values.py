"""Choose the value of each pair that is compared between subjects."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats
from tempdep_cli.core.lags import nearest_to_zero
from tempdep_cli.core.measures import mixes_statistics
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.storing.migrations import stores_effects
from tempdep_cli.studies.group.options import SIGNED
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import listing

EXCESS, STATISTIC = "excess", "statistic"
_LARGEST_R = 1 - 1e-9


class ComparedValues:
    """The kind of value that is compared, and how to get it from a subject's pairs.

    ``kind`` is SIGNED (Fisher's z of a correlation), EXCESS (the statistic less its null mean), or
    the plain STATISTIC, for networks and where a subject has no stored null means.
    """

    def __init__(self, subjects: Sequence[Subject], compare: str) -> None:
        self._manifest = manifest = subjects[0].manifest
        self._lacking = [s.name for s in subjects if not stores_effects(s.manifest)]
        self.have_effects, self._is_matrix = not self._lacking, manifest.command == "matrix"
        self.kind = EXCESS if self._is_matrix and self.have_effects else STATISTIC
        self.lag = nearest_to_zero(manifest.settings["min_lag"], manifest.last_lag)
        if compare == SIGNED:
            self.kind = SIGNED
            if self._lacking:
                raise InputError(
                    f"--compare signed needs correlations, which an earlier tempdep did not store "
                    f"for {listing(self._lacking, 5)}. Run the same tempdep {manifest.command} "
                    "command for those with --overwrite."
                )

    @property
    def description(self) -> str:
        """A phrase for the summary that says what is compared."""
        if self.kind == SIGNED:
            link = f"correlation at lag {self.lag}" if self._is_matrix else "partial correlation"
            return f"Fisher's z of each subject's {link}"
        if self.kind == STATISTIC:
            return "each subject's statistic"
        statistic = "dcor" if mixes_statistics(self._manifest.settings) else "statistic"
        return f"each subject's {statistic} less its null mean"

    @property
    def depend_on_autocorrelation(self) -> bool:
        """Whether autocorrelation alone changes the value of a dependent pair."""
        return self.kind != SIGNED or self.lag != 0 or not self._is_matrix

    def of(self, pairs: pd.DataFrame) -> dict[str, Floats]:
        """The spool's statistic, value and Fisher's z fields, for one subject's tested pairs."""

        def column(*names: str) -> Floats:
            found = next((name for name in names if name in pairs), names[-1])
            return np.asarray(pairs[found].to_numpy(float))

        def fisher(*names: str) -> Floats:
            if not self.have_effects:
                return np.full(len(pairs), np.nan)
            return np.asarray(np.arctanh(np.clip(column(*names), -_LARGEST_R, _LARGEST_R)))

        value = statistic = column("gapless_statistic", "statistic")
        signed = fisher("partial_r", "r_nearest_lag", "r_lag0")
        if self.kind == SIGNED:
            value = signed
        elif self.kind == EXCESS and "dcor_excess" in pairs:
            value = column("dcor_excess")
        elif self.kind == EXCESS:
            value = statistic - column("gapless_null_mean", "null_mean")
        best = fisher("partial_r", "r_optimal_lag")
        return {"statistic": statistic, "value": value, "z": signed, "z_optimal_lag": best}

    def check(self, notices: Notices) -> None:
        """Warn if plain statistics are compared because some matrices have no null means."""
        if self._lacking and self._is_matrix:
            notices.warn(
                "no-null-mean",
                "An earlier tempdep stored no null mean for {subjects:5}, so the plain statistics "
                "are compared. These grow with autocorrelation even between independent series, "
                "and a difference may be only in that. Run the same tempdep matrix command for "
                "those with --overwrite.",
                subjects=self._lacking,
            )
