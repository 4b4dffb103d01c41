"""Pictures of a matrix that tested only the pairs into some targets."""

from tempdep_cli import pairwise_tests


def rows_of(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


def test_the_targets_are_the_rows_of_the_heat_maps(table):
    assert rows_of(pairwise_tests(table, target="a,c", null="spectral").plot()) == ["a", "c"]


def test_by_lag_a_target_has_a_panel_with_a_row_for_each_other_series(table):
    figure = pairwise_tests(table, target="a", null="spectral", per_lag=True).plot()
    assert rows_of(figure) == [*"bcde"]
    assert figure.get_label().startswith("At a positive lag the row comes earlier.")
