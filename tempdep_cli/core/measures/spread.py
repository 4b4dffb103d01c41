"""Distance correlation between the sizes of two series' deviations from their medians."""

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.measures.dcor import DistanceCorrelation
from tempdep_cli.core.numerics.scaling import median_centred


class Spread(DistanceCorrelation):
    """The signs carry no dependence of this kind, and in ``dcor`` their noise drowns it."""

    def similarity(self, values: Floats) -> Similarity:
        centred = median_centred(values)
        return super().similarity(np.abs(centred - np.median(centred, axis=0)))
