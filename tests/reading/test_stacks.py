"""Long tables, runs, repeated times and partitioned folders."""

import numpy as np
import pandas as pd
import pytest

from tempdep_cli.errors import InputError
from tempdep_cli.reading.files import read_table
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions

DAYS = pd.date_range("2024-01-01", periods=6)
WIDE = pd.DataFrame({"A": [1.5, 0.5, 4, 2, 7, 3], "NA": [9.5, 6, 8, 5.5, 1, 2]})
LONG = WIDE.assign(date=DAYS).melt("date", var_name="symbol", value_name="price")
SPREAD = {"names_from": "symbol", "values_from": "price"}


@pytest.mark.parametrize("seed", [None, 0])
@pytest.mark.parametrize("index", [False, True])
def test_a_long_table_spreads_as_pandas_pivots_it(read, contents, notices, seed, index):
    long = LONG.drop(index=3)
    long = long if seed is None else long.sample(frac=1, random_state=seed)
    expected = long.pivot(index="date", columns="symbol", values="price")
    from_file = read(long.to_csv(index=index), **SPREAD)
    for table in (from_file, table_from(long, "x", ReadOptions(**SPREAD), notices, runs=None)):
        np.testing.assert_equal({n: table.column(n) for n in table.names}, expected.to_dict("list"))
        assert (table.dates == DAYS).all()


@pytest.mark.parametrize("time", ["t", "time", "n", None])
@pytest.mark.parametrize("by_time", [False, True])
def test_a_long_table_without_dates(read, contents, time, by_time):
    long = LONG.assign(date=[*range(6)] * 2).sort_values(
        "date" if by_time else "symbol", kind="stable"
    )
    long = long.rename(columns={"date": time}) if time else long.drop(columns="date")
    long.insert(0, "id", range(12))
    assert contents(read(long.to_csv(index=False), **SPREAD)) == WIDE.to_dict("list")


def test_series_of_unequal_lengths_need_a_time(read):
    with pytest.raises(InputError, match="no time to match"):
        read(LONG.drop(columns="date", index=3).to_csv(index=False), **SPREAD)


def test_several_naming_columns_join_and_frequencies_may_differ(read, contents):
    text = "place,freq,TIME,v\n7,M,2020-01,1.5\n7,M,2020-02,2.5\n7,M,2020-03,0.5\n7,A,2020,9.5\n"
    with pytest.raises(InputError, match=r"whole year.*--names-from"):
        read(text)
    table = read(text, names_from=["place", "freq"])
    assert contents(table) == {"7_M": [1.5, 2.5, 0.5], "7_A": [9.5, None, None]}


def test_several_columns_of_values_and_a_bad_cell(read):
    table = read(
        LONG.assign(cost=["oops", *LONG["price"][1:]]).to_csv(index=False), names_from="symbol"
    )
    assert table.names == ("price_A", "price_NA", "cost_A", "cost_NA")
    assert list(table.faults) == ["cost_A"]


def test_spreading_leaves_a_wide_table_alone_but_catches_a_slip(read):
    assert read(WIDE.to_csv(index=False), **SPREAD).names == ("A", "NA")
    with pytest.raises(InputError, match="Did you mean 'symbol'"):
        read(LONG.to_csv(index=False), names_from="symbl", values_from="price")


def test_repeated_times_name_the_options(read):
    with pytest.raises(
        InputError, match=r"--names-from symbol --values-from price.*--runs.*--resample"
    ):
        read(LONG.to_csv(index=False))


def test_repeats_keep_their_order(notices):
    ticks = WIDE.set_axis(DAYS[[0, 1, 1, 2, 3, 4]])
    table = table_from(ticks, "x", ReadOptions(), notices, repeats=True, runs=None)
    assert table.column("A").tolist() == WIDE["A"].tolist() and not notices.warnings


@pytest.mark.parametrize(
    "long",
    [
        LONG.sort_values("date"),
        LONG.drop(columns="symbol"),
        LONG.assign(symbol=[3] * 6 + [8] * 6).sort_values("date"),
    ],
)
def test_repeats_do_not_collapse_a_long_table(notices, long):
    with pytest.raises(InputError, match="--names-from"):
        table_from(long, "x", ReadOptions(), notices, repeats=True, runs=None)


def test_repeats_within_a_long_table_get_rows_of_their_own(notices, contents):
    long = LONG.iloc[[0, 0, 1, 6, 7]].assign(price=[1.5, 2.5, 3.5, 4.5, 5.5])
    table = table_from(long, "x", ReadOptions(**SPREAD), notices, repeats=True, runs=None)
    assert contents(table) == {"A": [1.5, 2.5, 3.5], "NA": [4.5, None, 5.5]}
    assert (table.dates == DAYS[[0, 0, 1]]).all()


@pytest.mark.parametrize("clock", ["date", "t", "row", None])
@pytest.mark.parametrize("labels", [["b", "a"], [7, 2]])
@pytest.mark.parametrize("interleaved", [False, True])
def test_runs(tmp_path, notices, contents, clock, labels, interleaved):
    frame = pd.DataFrame({"run": np.repeat(labels, 6), "v": LONG["price"]})
    if clock:
        frame[clock] = LONG["date"] if clock == "date" else [*range(6)] * 2
    frame = frame.iloc[np.argsort([*range(6)] * 2, kind="stable")] if interleaved else frame
    (tmp_path / "t.csv").write_text(frame.to_csv(index=False) + "," * (frame.shape[1] - 1) + "\n")
    table = read_table(tmp_path / "t.csv", ReadOptions(), notices, runs="run")
    assert contents(table) == {"v": LONG["price"].tolist()}
    assert table.runs.tolist() == [0] * 6 + [1] * 6
    assert table.reordered == interleaved and not notices.warnings


def test_runs_are_sorted_within_and_refuse_repeats_and_missing_labels(notices):
    def runs_of(frame):
        return table_from(frame, "x", ReadOptions(), notices, runs="symbol")

    long = LONG.replace("NA", "B")
    assert runs_of(long[::-1]).column("price").tolist() == [*WIDE["NA"], *WIDE["A"]]
    assert runs_of(WIDE).runs is None
    with pytest.raises(InputError, match="repeated"):
        runs_of(long.iloc[[0, 1, 1, 6, 7]])
    with pytest.raises(InputError, match="row 3: the label is missing"):
        runs_of(long.assign(symbol=long["symbol"].mask(long.index == 2)))


@pytest.mark.parametrize("partitions", [["date"], ["year", "month"]])
def test_partition_columns_are_restored(tmp_path, notices, contents, partitions):
    months = pd.date_range("2023-09-01", periods=6, freq="MS")
    keys = pd.DataFrame({"date": months, "year": months.year, "month": months.month})
    WIDE.join(keys[partitions]).to_parquet(tmp_path, partition_cols=partitions)
    table = read_table(tmp_path, ReadOptions(), notices, runs=None)
    assert contents(table) == WIDE.to_dict("list") and (table.dates == months).all()


def test_undated_parts_need_an_order_or_runs(tmp_path, notices):
    for run, name, rows in [(10, "f3a9", WIDE[:3]), (2, "0b7c", WIDE[3:])]:
        (tmp_path / f"run={run}").mkdir()
        rows.to_parquet(tmp_path / f"run={run}" / f"{name}-0.parquet", index=False)
    with pytest.raises(InputError, match="give no order"):
        read_table(tmp_path, ReadOptions(), notices, runs=None)
    table = read_table(tmp_path, ReadOptions(), notices, runs="run")
    assert table.column("A").tolist() == [2, 7, 3, 1.5, 0.5, 4]
    assert table.runs.tolist() == [0, 0, 0, 1, 1, 1] and not notices.warnings


def test_series_without_a_time_are_matched_by_their_counter_or_with_a_warning(read, notices):
    long = LONG.drop(columns="date")
    assert read(long.assign(n=[*range(6), *range(2, 8)]).to_csv(index=False), **SPREAD).rows == 8
    assert not notices.warnings
    read(long.assign(wave=[1, 4, 9, 11, 20, 22] * 2).to_csv(index=False), **SPREAD)
    assert "--time-column" in notices.warnings[0].message


@pytest.mark.parametrize(
    ("spelling", "is_merged"),
    [("cafe\u0301".encode(), True), ("café".encode("cp1252"), True), ("Café".encode(), False)],
)
def test_a_label_spelt_in_two_ways_is_merged_or_warned_of(read, notices, spelling, is_merged):
    data = LONG.replace("A", "café").to_csv(index=False).encode()
    table = read(data.replace("café".encode(), spelling, 1), **SPREAD)
    assert (table.names == ("café", "NA")) == is_merged != bool(notices.warnings)
