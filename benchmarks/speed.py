"""make bench: speed and memory, as ratios to peers that are measured in the same run."""

import json
import os
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import probes
from benchmarks.pages import markdown, publish
from benchmarks.probes import Usage, in_turns, isolated

SCRATCH = TemporaryDirectory(prefix="tempdep-bench-")
JOB = "--max-lag", 10, "--blocks", 20
# Two tables of 190 × 190 tiles and one of 20 × 20, of 1,830 entries each.
FLOPS_A_PAIR = 2 * (2 * 190**2 + 20**2) * 1830
STRIP = 57  # the width of a tile in a full run of 400 columns


def time_of(seconds: float) -> str:
    return (
        f"{seconds * 1000:.3g} ms"
        if seconds < 0.1
        else f"{seconds:,.{2 if seconds < 10 else 0}f} s"
    )


def goal(value: float, least: float | None, most: float | None) -> str:
    if least is None and most is None:
        return ""
    met = value >= least if least is not None else value <= most
    return (f"≥ {least:,}" if least is not None else f"≤ {most:,}") + (
        "" if met else ", **missed**"
    )


def ratio(
    label: str, one: float, other: float, least: float | None = None, most: float | None = None
) -> list[str]:
    value = one / other
    shown = f"{value:,.{2 if value < 10 else 0}f}×"
    return [label, f"{time_of(one)} / {time_of(other)}", shown, goal(value, least, most)]


def memory(label: str, usage: Usage, most: float) -> list[str]:
    return [label, "", f"{usage.megabytes:,.0f} MB", goal(usage.megabytes, None, most)]


def table(*rows: list[str]) -> str:
    return markdown(["what", "times", "result", "target"], rows)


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
    columns = "--x-columns", sides[0], "--y-columns", sides[1]
    return probes.command("test", path, *columns, *JOB, "--jobs", jobs, *options)


def run_matrix(columns: int, *options: object, jobs: int = 1) -> Usage:
    output = "-o", Path(SCRATCH.name) / "out", "--overwrite"
    return probes.command("matrix", data(1200, columns), *output, *JOB, "--jobs", jobs, *options)


def pair() -> str:
    whole, call = min(run_test(data(1200, 2, ".csv")) for _ in range(7)), one_call()
    return table(
        ratio(
            "hyppo `DcorrX` / whole `tempdep test` process",
            isolated(probes.hyppo, "DcorrX", 5),
            whole.seconds,
            1000,
        ),
        ratio("dcor loop / the call", dcor_loop(), call, 10),
        ratio("100,000 permutations / 1,000", one_call(permutations=100_000), call, most=3),
        ratio("`hsic` / `dcor`", one_call(measure="hsic"), call, most=2),
        ratio("`pearson` / `dcor`", one_call(measure="pearson"), call, most=1),
        ratio(
            "reading 12,000 × 400 CSV / `pandas.read_csv`",
            *isolated(probes.reading, data(12_000, 400, ".csv")),
            most=2,
        ),
    )


def mgc() -> str:
    whole = one_call(1, measure="mgc")
    return table(
        ratio("hyppo `MGCX` / `mgc`", isolated(probes.hyppo, "MGCX", 2), whole, 60),
        ratio(
            "`mgc` / with `--stop-early`, mean of 12 pairs",
            whole,
            matrix_call(4, 1, measure="mgc", stop_early=True),
            5,
        ),
    )


def small_matrix() -> str:
    one, two = in_turns(5, *(partial(run_matrix, 22, jobs=jobs) for jobs in (1, 2)))
    variants = {}, {"jobs": 2}, {"null": "shift"}, {"measure": "hsic"}, {"measure": "pearson"}
    call, shared, shifts, hsic, pearson = in_turns(
        3, *(partial(matrix_call, 22, 2, **options) for options in variants)
    )
    return table(
        ratio(
            "dcor loop / a pair of 22 columns, whole process", dcor_loop(), one.seconds / 462, 35
        ),
        ratio("`--jobs 1` / `--jobs 2`, whole process", one.seconds, two.seconds, 1.7),
        ratio("the same for the call, workers started; a pair", call, shared, 1.7),
        ratio("shifts / blocks; a pair", shifts, call, most=1),
        ratio("`hsic` / `dcor`; a pair", hsic, call, most=2),
        ratio("`pearson` / `dcor`; a pair", pearson, call, most=1),
        memory("peak memory a process", one, 500),
    )


def large_matrix() -> str:
    expected = json.loads(run_matrix(100, "--dry-run", "--format", "json").output)
    against = ",".join(f"c{index}" for index in range(STRIP))
    one, two, strip = in_turns(
        3,
        partial(run_matrix, 100),
        partial(run_matrix, 100, jobs=2),
        partial(run_matrix, 400, "--against", against),
    )
    each, rate = one.seconds / 9900, isolated(probes.float32_rate)
    return table(
        ratio("dcor loop / a pair of 100 columns, whole process", dcor_loop(), each, 500),
        ratio("`--jobs 1` / `--jobs 2`", one.seconds, two.seconds, 1.8),
        ratio("a pair of 400 columns / a pair of 100", strip.seconds / (399 * STRIP), each, most=1),
        memory("peak memory a process, 400 columns", strip, 1000),
        [
            f"share reached of the float32 rate, {rate / 1e9:.0f} GFLOP/s",
            "",
            f"{FLOPS_A_PAIR / each / rate:.0%}",
            "",
        ],
        [
            "share of the time in the matrix product",
            "",
            f"{isolated(probes.product_share, STRIP):.0%}",
            "",
        ],
        ratio("`--dry-run` time / actual", expected["seconds"], one.seconds),
        [
            "`--dry-run` memory / actual",
            "",
            f"{expected['memory_bytes_per_process'] / 1e6 / one.megabytes:.2f}×",
            "",
        ],
    )


def long_series() -> str:
    short, long = (run_test(data(n, 2)) for n in (12_000, 120_000))
    hsic_short, hsic_long = (run_test(data(n, 2), "--measure", "hsic") for n in (12_000, 120_000))
    wide = run_test(data(12_000, 10), sides=("c[0-4]", "c[5-9]"))
    return table(
        ratio("dcor loop / whole process, n = 120,000", dcor_loop(120_000), long.seconds, 15),
        ratio("n = 120,000 / n = 12,000", long.seconds, short.seconds, most=18),
        ratio(
            "`--jobs 1` / `--jobs 2`, n = 120,000",
            long.seconds,
            run_test(data(120_000, 2), jobs=2).seconds,
        ),
        memory("peak memory, n = 120,000", long, 500),
        ratio("`hsic`, n = 120,000 / n = 12,000", hsic_long.seconds, hsic_short.seconds),
        memory(f"five columns a side, n = 12,000 ({time_of(wide.seconds)})", wide, 1000),
    )


if __name__ == "__main__":
    os.environ.update(
        dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    )
    sections = pair, mgc, small_matrix, large_matrix, long_series
    publish("performance.md", {section.__name__: section for section in sections})
