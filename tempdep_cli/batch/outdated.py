"""What an earlier release computed in another way than this one would."""

from tempdep_cli.batch.manifest import Manifest

OUTDATED = "An earlier tempdep"


def outdated(manifest: Manifest) -> list[str]:
    """A warning, if the stored numbers mean something else than today's."""
    version, read, settings = manifest.oldest_version, manifest.input, manifest.settings
    steps = read["steps"]
    spikes = any(step.endswith("of spike regressors") for step in steps)
    # Version 1 said so only in its warning, which outlives a merge by a later release.
    closed_up = any("as spike regressors do. Lags now span" in text for text in manifest.warnings)
    skipped = read.get("censored") or any(step.startswith("skip ") for step in steps)
    changes = {
        "closed up the rows of spike regressors, which shortens the lags": closed_up
        or (version < 2 and spikes),
        "did not allow for short, unlike or constant runs": version < 3 and read.get("runs", 1) > 1,
        "made too little allowance for skipped rows": version < 3 and skipped,
        "left the spread of each season as it was": version < 3
        and any(name.startswith("deseason") for name in settings["transform"]),
    }
    if not (found := [change for change, applies in changes.items() if applies]):
        return []
    return [
        f"{OUTDATED} computed these pairs, or some of them. It {', and '.join(found)}. Before "
        "you rely on them or compare them with newer ones, run the same tempdep matrix command "
        "with --overwrite."
    ]
