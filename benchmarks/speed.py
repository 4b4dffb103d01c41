"""make bench: speed and memory, as ratios to peers that are measured in the same run."""

import json
import os
import sys
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import each_subject, first_run, group_probes, probes
from benchmarks.network_kinds import Kind
from benchmarks.pages import markdown, publish, published
from benchmarks.probes import Usage, in_turns, isolated

SCRATCH = TemporaryDirectory(prefix="tempdep-bench-")
JOB = "--max-lag", 10, "--blocks", 20
LAGS = "--max-lag", 10
BROKEN = {"run_lengths": [300], "censor": np.random.default_rng(0).random(1200) > 0.1}


def time_of(seconds: float) -> str:
    return (
        f"{seconds * 1000:.3g} ms"
        if seconds < 0.1
        else f"{seconds:,.{2 if seconds < 10 else 0}f} s"
    )


def ratio(label: str, one: float, other: float) -> list[str]:
    value = one / other
    return [label, f"{time_of(one)} / {time_of(other)}", f"{value:,.{2 if value < 10 else 0}f}×"]


def memory(label: str, usage: Usage) -> list[str]:
    return [label, "", f"{usage.megabytes:,.0f} MB"]


def table(*rows: list[str]) -> str:
    return markdown(["what", "times", "result"], rows)


@cache
def data(n: int, columns: int, suffix: str = ".parquet") -> Path:
    path = Path(SCRATCH.name) / f"{n}x{columns}{suffix}"
    isolated(probes.write_table, path, n, columns)
    return path


@cache
def dcor_loop(n: int = 1200) -> float:
    return isolated(probes.dcor_loop, n, 200 if n <= 1200 else 5)


def one_call(repeats: int = 7, **options: object) -> float:
    return isolated(probes.call, "temporal_test", 2, repeats, **options)


def matrix_call(columns: int, repeats: int = 3, **options: object) -> float:
    """Seconds a pair."""
    seconds = isolated(probes.call, "pairwise_tests", columns, repeats, **options)
    return seconds / (columns * (columns - 1))


def run_test(
    path: Path, *options: object, sides: tuple[str, str] = ("c0", "c1"), jobs: int = 1
) -> Usage:
    job = LAGS if "--null" in options else JOB
    return probes.command(
        "test", path, "-x", sides[0], "-y", sides[1], *job, "--jobs", jobs, *options
    )


def run_table(path: Path, *options: object, jobs: int = 1) -> Usage:
    output = "-o", Path(SCRATCH.name) / "out", "--overwrite"
    return probes.command("matrix", path, *output, "--jobs", jobs, *options)


def run_matrix(columns: int, *options: object, jobs: int = 1) -> Usage:
    job = LAGS if "--null" in options else JOB
    return run_table(data(1200, columns), *job, *options, jobs=jobs)


@cache
def long_pair(n: int, *options: object) -> Usage:
    return run_test(data(n, 2), *options)


def pair() -> str:
    whole, call = min(run_test(data(1200, 2, ".csv")) for _ in range(7)), one_call()
    return table(
        ratio(
            "hyppo `DcorrX` / whole `tempdep test` process",
            isolated(probes.hyppo, "DcorrX", 5),
            whole.seconds,
        ),
        ratio("dcor loop / the call", dcor_loop(), call),
        ratio("100,000 permutations / 1,000", one_call(permutations=100_000), call),
        *(
            ratio(f"`{name}` / `dcor`", one_call(5, measure=name), call)
            for name in ("hsic", "pearson", "omnibus")
        ),
        ratio("four runs with a tenth censored / one unbroken", one_call(**BROKEN), call),
        ratio(
            "reading 12,000 × 400 CSV / `pandas.read_csv`",
            *isolated(probes.reading, data(12_000, 400, ".csv")),
        ),
    )


def mgc() -> str:
    whole, early = one_call(1, measure="mgc"), matrix_call(3, 1, measure="mgc", stop_early=True)
    return table(
        ratio("hyppo `MGCX` / `mgc`", isolated(probes.hyppo, "MGCX", 2), whole),
        ratio("`mgc` / with `--stop-early`, mean of 6 pairs", whole, early),
    )


def small_matrix() -> str:
    one = min(run_matrix(22) for _ in range(3))
    variants = {
        "shifts": {"null": "shift"},
        "`hsic`": {"measure": "hsic"},
        "`pearson`": {"measure": "pearson"},
        "`--per-lag`": {"per_lag": True},
        "`--combine max`": {"combine": "max"},
        "four runs with a tenth censored": BROKEN,
    }
    call, shapes = (
        matrix_call(22),
        {name: isolated(probes.shaped_matrix, name) for name in probes.SHAPES},
    )
    gaussian = shapes.pop("Gaussian")
    return table(
        ratio("dcor loop / a pair, whole process", dcor_loop(), one.seconds / 462),
        memory("peak memory a process", one),
        *(
            ratio(f"{name} / the reference; a pair", matrix_call(22, 2, **options), call)
            for name, options in variants.items()
        ),
        *(
            ratio(f"{name} / Gaussian; 36 columns of 500 rows", own, gaussian)
            for name, own in shapes.items()
        ),
    )


def large_matrix() -> str:
    one, auto = run_matrix(100), ({"null": "auto"}, {"null": "auto", "permutations": 1000})
    default, resampled = (matrix_call(40, 2, **options) for options in auto)
    return table(
        ratio("dcor loop / a pair, whole process", dcor_loop(), one.seconds / 9900),
        memory("peak memory a process", one),
        ratio("the default / `--permutations 1000`; a pair of 40 columns", default, resampled),
    )


def _without_a_scan(name: str) -> str:
    print("No SCAN=FILE was given, so this table stays as it is.", file=sys.stderr)
    return table(*published("performance.md", name))


def scan() -> str:
    if "SCAN" not in os.environ:
        return _without_a_scan("scan")
    run = partial(run_table, Path(os.environ["SCAN"]).resolve(), "--format", "json", jobs=2)
    loop, whole = in_turns(3, dcor_loop.__wrapped__, run)
    pair_seconds = 2 * whole.seconds / json.loads(whole.output)["tested"]
    return table(
        ratio("dcor loop / a pair, counting both cores", loop, pair_seconds),
        memory(f"the whole command on two cores ({time_of(whole.seconds)}), a process", whole),
    )


def leaders() -> str:
    if "SCAN" not in os.environ:
        return _without_a_scan("leaders")
    columns, named, unnamed = isolated(probes.cost_of_leaders, Path(os.environ["SCAN"]), 4, 5)
    label, times, _ = ratio(f"{columns} regions: with the leaders / without", named, unnamed)
    return table([label, times, f"{named / unnamed - 1:+.1%}"])


def spectral() -> str:
    run = partial(run_matrix, 400, "--null", "spectral")
    loop, one, two = in_turns(3, dcor_loop.__wrapped__, run, partial(run, jobs=2))
    return table(
        ratio("dcor loop / a pair, whole process", loop, one.seconds / 159_600),
        ratio("`--jobs 1` / `--jobs 2`", one.seconds, two.seconds),
        memory("peak memory, one core", one),
    )


def adaptive() -> str:
    def beside(columns: int, null: str) -> list[Usage]:
        run = partial(run_table, data(1200, columns), *LAGS)
        return in_turns(3, partial(run, "--combine", "adaptive"), partial(run, "--null", null))

    (own, alone), (fewer, default) = beside(400, "spectral"), beside(60, "auto")
    return table(
        ratio("400 columns: `--combine adaptive` / `--null spectral`", own.seconds, alone.seconds),
        ratio("60 columns: `--combine adaptive` / the default", fewer.seconds, default.seconds),
        memory("peak memory, 400 columns", own),
    )


def lag_lanes() -> str:
    # A difference this small is within the machine's drift, which a mean of turns cancels best.
    turns = [[isolated(probes.spectral_matrix, 400, on) for on in (False, True)] for _ in range(6)]
    return table(ratio("without the lag lanes / with them", *np.mean(turns, axis=0)))


def planning() -> str:
    def row(label: str, columns: int, *options: object) -> list[str]:
        runs = [partial(run_matrix, columns, *options, jobs=jobs) for jobs in (1, 2)]
        plans = [json.loads(run("--dry-run", "--format", "json").output) for run in runs]
        one, two = used = in_turns(3 if columns < 100 else 1, *runs)
        both = list(zip(plans, used, strict=True))
        return [
            f"{columns} columns, {label}",
            "{} = {}".format(*ratio("", one.seconds, two.seconds)[1:]),
            plans[1]["jobs"],
            ", ".join(f"{plan['seconds'] / own.seconds:.2f}×" for plan, own in both),
            ", ".join(
                f"{plan['memory_bytes_per_process'] / 1e6 / own.megabytes:.2f}×"
                for plan, own in both
            ),
        ]

    rows = [
        *(row("20 blocks", columns) for columns in (22, 40, 100)),
        row("the default", 50, "--null", "auto"),
        row("`--per-lag`", 14, "--per-lag"),
        *(row("spectral", columns, "--null", "spectral") for columns in (90, 240)),
    ]
    estimates = (f"`--dry-run` {what} / actual" for what in ("time", "memory"))
    return markdown(["job", "`--jobs 1` / `--jobs 2`", "workers started", *estimates], rows)


def long_spectral() -> str:
    long, longest = (long_pair(n, "--null", "spectral") for n in (120_000, 1_000_000))
    return table(
        ratio("resampled / spectral, n = 120,000", long_pair(120_000).seconds, long.seconds),
        ratio("n = 1,000,000 / n = 120,000", longest.seconds, long.seconds),
        memory("peak memory, n = 1,000,000", longest),
    )


def long_series() -> str:
    short, long = long_pair(12_000), long_pair(120_000)
    hsic_short, hsic_long = (long_pair(n, "--measure", "hsic") for n in (12_000, 120_000))
    wide = run_test(data(12_000, 10), sides=("c[0-4]", "c[5-9]"))
    return table(
        ratio("dcor loop / whole process, n = 120,000", dcor_loop(120_000), long.seconds),
        ratio("n = 120,000 / n = 12,000", long.seconds, short.seconds),
        memory("peak memory, n = 120,000", long),
        ratio("`hsic`, n = 120,000 / n = 12,000", hsic_long.seconds, hsic_short.seconds),
        memory(f"five columns a side, n = 12,000 ({time_of(wide.seconds)})", wide),
    )


def network() -> str:
    def beside(label: str, peer: str, kind: Kind) -> list[str]:
        theirs, their_f1 = isolated(probes.direct_links, peer, kind, 1)
        own, own_f1 = isolated(probes.direct_links, "tempdep", kind, 5)
        return ratio(f"{label}: PCMCI with {peer} (F1 {their_f1}) / ours ({own_f1})", theirs, own)

    fifty = Kind(series=50, links=75, rows=1000)
    short, long = (
        isolated(probes.direct_links, "tempdep", replace(fifty, rows=rows), 3)[0]
        for rows in (1000, 10_000)
    )
    path, output = Path(SCRATCH.name) / "network.parquet", Path(SCRATCH.name) / "network"

    def driven(series: int, rows: int, *flags: object) -> list[str]:
        kind = Kind(series=series, links=3 * series // 2, rows=rows, drivers=1)
        isolated(probes.write_network, path, kind)
        usage = probes.command("network", path, "-o", output, "--overwrite", "--jobs", 2, *flags)
        what = f"{series:,} series × {rows:,} rows, a hidden driver"
        what += f", `{' '.join(map(str, flags))}`" * bool(flags)
        return memory(f"{what}, two cores ({time_of(usage.seconds)}), a process", usage)

    def three_series(rows: int) -> Usage:
        isolated(probes.write_network, path, Kind(series=3, links=3, rows=rows))
        line = "network", path, "-o", output, "--overwrite", "--jobs", 1
        return min(probes.command(*line) for _ in range(3))

    tenth, million = three_series(100_000), three_series(1_000_000)
    return table(
        beside("50 series × 1,000 rows", "ParCorr", fifty),
        beside("5 series × 500 rows, bent", "GPDC", Kind(series=5, links=6, shape="bent")),
        ratio("50 series: 10,000 rows / 1,000", long, short),
        driven(400, 1200),
        driven(400, 1200, "--min-lag", 0),
        driven(1200, 400),
        ratio("3 series, whole process: 1,000,000 rows / 100,000", million.seconds, tenth.seconds),
        memory("peak memory, 3 series × 1,000,000 rows", million),
    )


def effects() -> str:
    cases = {
        "1,200 rows, `--max-lag 10 --blocks 20`": (1200, 12, {"max_lag": 10, "blocks": 20}),
        "1,200 rows, the defaults": (1200, 12, {}),
        "200 rows, the defaults": (200, 30, {}),
        "1,200 rows, `--null spectral`": (1200, 40, {"null": "spectral"}),
        "200 rows, `--null spectral`": (200, 60, {"null": "spectral"}),
        "1,200 rows in four runs, a tenth censored": (1200, 10, BROKEN),
        "200 rows, `--combine max`": (200, 20, {"combine": "max"}),
        "200 rows, `--measure chatterjee`": (200, 8, {"measure": "chatterjee"}),
        "200 rows, `--permutations 0`": (200, 60, {"permutations": 0}),
    }
    return table(
        *(
            ratio(
                f"{columns} columns of {name}",
                *isolated(probes.cost_of_effects, rows, columns, 15, **options),
            )
            for name, (rows, columns, options) in cases.items()
        )
    )


def group() -> str:
    beside = [
        ratio(
            f"{subjects:,} subjects × {pairs:,} pairs: `permuted_ols` / ours",
            *isolated(group_probes.beside_nilearn, subjects, pairs, relabellings),
        )
        for subjects, pairs, relabellings in (
            (30, 9900, 10_000),
            (100, 9900, 10_000),
            (1000, 9900, 1000),
        )
    ]
    study = Path(SCRATCH.name) / "study"
    isolated(group_probes.write_study, study, 1000, 400)
    line = ["group", *sorted(study.glob("sub-*")), "-o", study / "out", "--overwrite"]
    line += ["--participants", study / "participants.csv", "--by", "group", "--jobs", 1]
    plain = probes.command(*line)
    full = probes.command(*line, "--covariates", ",".join(group_probes.COVARIATES))
    return table(
        *beside,
        ratio(
            "1,000 subjects of 400 regions: three covariates / none", full.seconds, plain.seconds
        ),
        memory("peak memory, with the covariates", full),
    )


def group_jobs() -> str:
    isolated(group_probes.write_study, study := Path(SCRATCH.name) / "two-jobs", 200, 200)
    found = group_probes.jobs_seconds(study).items()
    return table(*(ratio(f"{name}: `--jobs 1` / `--jobs 2`", *times) for name, times in found))


def subjects() -> str:
    times = each_subject.beside_shell_loop(Path(SCRATCH.name) / "subjects", 100, 200, 10)
    return table(ratio("100 subjects of 200 rows × 10 columns: the shell loop / `--each`", *times))


def compiling() -> str:
    found = first_run.first_runs()
    return table(*(ratio(f"{label}: first / later", *times) for label, *times in found))


def checksums() -> str:
    def row(regions: int) -> list[str]:
        with TemporaryDirectory(dir=SCRATCH.name) as scratch:
            isolated(group_probes.write_study, study := Path(scratch, "study"), 1000, regions)
            line = ["group", *sorted(study.glob("sub-*")), "-o", study / "out"]
            whole, checks = isolated(group_probes.cost_of_checksums, line)
        return [str(regions), time_of(whole), f"{time_of(checks)}: {checks / (whole - checks):.1%}"]

    headers = ["regions", "the command", "the checks"]
    return markdown(headers, map(row, (28, 100, 400)))


if __name__ == "__main__":
    os.environ.update(
        dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    )
    sections = (
        *(pair, mgc, scan, leaders, spectral, lag_lanes, adaptive, small_matrix, large_matrix),
        *(planning, long_series, long_spectral, effects, network, subjects, group),
        *(group_jobs, checksums, compiling),
    )
    publish("performance.md", {section.__name__: section for section in sections})
