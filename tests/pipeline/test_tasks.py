import subprocess
import sys

import pytest

from fourfold.config.study import Study
from fourfold.errors import SettingError
from fourfold.pipeline.planning.tasks import of_study
from tests.simulation.designs import STUDIES
from tests.simulation.running import CALVES, COHORT, planned


def test_spelling_and_order_do_not_change_the_plan():
    numbers = planned(grid={"n": [50, 100], "p1": 0.5, "risk_ratio": [1, 0]}, engine="monte_carlo")
    text = planned(grid={"risk_ratio": ["-0", "1.0"], "p1": ["0.50"], "n": ["1e2", "50.0"]}, engine="monte_carlo")
    listed = planned(
        grid={"risk_ratio": [0, 1]}, scenarios=[{"p1": ".5", "n": n} for n in (100, 50)], engine="monte_carlo"
    )
    assert repr(numbers) == repr(text) == repr(listed)
    assert numbers.tasks[1].name == "n=50, p1=0.5, risk_ratio=1/block 0"


@pytest.mark.parametrize("engine", ["exact", "monte_carlo", "auto"])
def test_a_task_knows_nothing_of_the_rest_of_its_study(engine):
    (task,) = planned(engine=engine).tasks
    larger = planned(grid=CALVES | {"n": [10, 30], "p1": [0.1, 0.5]}, engine=engine, shards=3, title="A")
    assert task.settings in [other.settings for other in larger.tasks]


def test_an_exact_task_has_no_seed_or_replicates():
    def as_values(simulation):
        return [task._replace(shared_tables=vars(task.shared_tables)) for task in simulation.tasks]

    assert as_values(planned(engine="exact", seed=1)) == as_values(planned(engine="exact", seed=2, replicates=99))


def test_more_replicates_keep_the_finished_blocks():
    few, many = (planned(engine="monte_carlo", replicates=count).tasks for count in (123_456, 3_500_000))
    assert [task.settings for task in few[:-1]] == [task.settings for task in many[: len(few) - 1]]
    assert sum(task.settings["size"] for task in few) == 123_456
    assert sum(task.settings["size"] for task in many) == 3_500_000
    assert max(task.settings["size"] for task in many) == 10**6
    assert len({task.name for task in many}) == len(many)


def test_an_impossible_scenario_is_skipped_and_one_on_the_edge_is_kept():
    study = planned(grid={"n": 20, "p1": 0.8, "risk_ratio": [1.25, 1.5]}, engine="exact")
    assert [task.name for task in study.tasks] == ["n=20, p1=0.8, risk_ratio=1.25"]
    (sentence,) = study.skipped
    assert "risk_ratio=1.5" in sentence
    assert "would be 1.2." in sentence


def test_auto_weighs_the_sample_space_against_the_replicates():
    def engines(replicates):
        study = planned(grid=CALVES | {"n": [30, 20_000, 10**9]}, replicates=replicates)
        return [engine for _, engine, _ in study.index["scenarios"]]

    assert engines(1000) == ["exact", "monte_carlo", "monte_carlo"]
    assert engines(10**8) == ["exact", "exact", "monte_carlo"]


def test_neighbours_share_sizes_and_options():
    study = planned(grid=CALVES | {"level": [0.9, 0.99], "p1": [0.2, 0.5], "n": [9, 10]}, engine="exact")
    shared = [(task.settings["parameters"]["n"], task.settings["options"]["level"]) for task in study.tasks]
    assert shared == sorted(shared)
    assert study.parameters == ["n", "p1", "risk_ratio", "level"]


def test_a_cohort_study_names_no_structural_zero_code():
    modules = planned("cohort", COHORT, methods="all").tasks[0].modules
    assert {"fourfold.designs.cohort", "fourfold.stats.two_by_two"} <= set(modules)
    assert not any("structural_zero" in module for module in modules)


def test_neighbours_share_the_cost_of_evaluating_their_tables():
    alone, together = (
        planned("cohort", COHORT | {"p1": risks}, methods="risk_ratio.unconditional", engine="exact").tasks
        for risks in ([0.4], [0.1, 0.2, 0.3, 0.4, 0.5])
    )
    assert sum(task.cost for task in together) == pytest.approx(alone[0].cost, rel=0.01)


def test_a_one_sided_interval_refuses_the_projects_low_level():
    with pytest.raises(SettingError, match="needs a level above"):
        of_study(Study(design="cohort", grid=COHORT, alternative="less"), seed=1, level=0.4)


def test_planning_imports_nothing_heavy():
    code = f"""
import sys
from fourfold.pipeline.planning.tasks import Study, of_study
for design, sampling, scenario in {list(STUDIES.values())}:
    of_study(Study(design=design, sampling=sampling, scenarios=[scenario], methods="all"), seed=1, level=0.95)
print(*{{"scipy", "numba", "polars"}} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
