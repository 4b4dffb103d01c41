"""Count the subjects in whose network each link is firm."""

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.leaders import headcounts
from tempdep_cli.studies.group.spool import Spool
from tempdep_cli.words import listing


def firm_column(spool: Spool, people: Ints | None, notices: Notices) -> dict[str, Ints]:
    """The column ``firm_subjects``; or none, with a note, if some subject's links are unchecked.

    A count would pass those off as links that failed the checks.
    """
    if spool.unchecked:
        notices.note(
            f"No link is counted as firm, since an earlier tempdep computed "
            f"{listing(spool.unchecked, 3)} and did not check the links. For that, run the same "
            "tempdep network commands with --overwrite."
        )
        return {}
    counts = spool.map(
        lambda band: headcounts(band["firm"], np.isfinite(band["statistic"]), people)
    )
    return {"firm_subjects": np.concatenate(list(counts))}
