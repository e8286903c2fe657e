import pytest

from fourfold.config.data import DataSpec
from fourfold.data.tabulate.ingest import ingest


def typed(design, table, **settings):
    dataset, row_counts = ingest(DataSpec(design=design, table=table, **settings), None)
    assert (dataset.groups.to_list(), row_counts) == ([""], ())
    return dataset.exposures[0]


def test_a_table_keeps_its_layout():
    tables = typed("case_control", [[1, 2], [3, 4], [5, 6]])
    assert tables.counts.tolist() == [[[[1, 2], [3, 4], [5, 6]]]]
    assert (tables.rows, tables.columns) == (("level 2", "level 1", "reference"), ("case", "control"))


def test_a_list_of_tables_is_strata():
    strata = [[[1, 2, 3], [4, 5, 6]], [[7, 8, 9], [0, 1, 2]]]
    tables = typed("cohort", strata, labels={"strata": ["young", "old"], "exposure": "smoking"})
    assert (tables.counts.tolist(), tables.stratum_labels, tables.exposure) == ([strata], ("young", "old"), "smoking")


@pytest.mark.parametrize("table", [[30, 63, 64], [[30, 63], [0, 64]]])
def test_both_forms_of_a_structural_zero_table(table):
    assert typed("structural_zero", table).counts.tolist() == [[[[30, 63, 64]]]]


@pytest.mark.parametrize("pairs", [[[1, 10**12, 0], [4, 5, 6], [7, 0, 9]], [[0, 0], [0, 0]]])
def test_pairs_can_be_recovered_from_their_sets(pairs):
    tables = typed("matched", pairs)
    cases, controls = tables.counts[0].T
    assert ((cases * tables.weights) @ controls.T).tolist() == pairs
