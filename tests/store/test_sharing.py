"""Projects whose `store` is a link to one folder. The data are constructed."""

import getpass
import json
import shutil
import threading
from pathlib import Path

import pytest

from fourfold.config.project import load
from fourfold.errors import InputError
from fourfold.pipeline.running.execution import Execution
from fourfold.store import cleaning, lock
from fourfold.store.objects import Store
from tests.projects import Project, as_a_process

pytestmark = pytest.mark.slow

CONFIG = "analyses: {a: {design: cohort, table: [[%d, 11], [3, 18]], methods: [risk_ratio.log], calibration: never}}"


def linked(root, store, count):
    """Return a new project of one table, with this first count, whose store is a link."""
    project = Project.make(root, CONFIG % count, {})
    (root / "store").symlink_to(store)
    return project


def run_with(project, count):
    """Run the project with another first count, and return the run's id."""
    project.write("config/config.yaml", CONFIG % count)
    project.compute()
    return project.manifest()["run"]


def logged(project):
    """Return the ids of the runs that `fourfold log` lists, oldest first."""
    return [line.split()[0] for line in project.call("log").splitlines()[:0:-1]]


def assert_is_whole(project, run, count):
    """Assert that a run can be restored and verified, and has the risk ratio of this first count."""
    project.call("restore", run)
    project.call("verify")
    assert project.table()["estimate"].item() == pytest.approx(count / (count + 11) / (3 / 21))


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """A folder with a store and two projects. Ann ran the counts 40 and 41, and then Ben ran 50 and 51."""
    folder = tmp_path_factory.mktemp("lab")
    (folder / "shared").mkdir()
    for name, counts in {"ann": (40, 41), "ben": (50, 51)}.items():
        project = linked(folder / name, "../shared", counts[0])
        for count in counts:
            run_with(project, count)
    return folder


@pytest.fixture
def lab(prepared, tmp_path):
    folder = Path(shutil.copytree(prepared, tmp_path / "lab", symlinks=True))
    for name in ("ann", "ben"):
        Project(folder / name).call("gc")  # The store learns of the new folders.
    return folder


@pytest.fixture
def ann(lab):
    return Project(lab / "ann")


@pytest.fixture
def ben(lab):
    return Project(lab / "ben")


def test_each_project_sees_its_own_runs_and_who_made_them(ann, ben):
    assert len(logged(ann)) == len(logged(ben)) == 2
    assert not set(logged(ann)) & set(logged(ben))
    assert json.loads(ann.call("diff", "--json"))["runs"] == logged(ann)
    assert f"is a run of the project in {ben.root}" in ann.call("restore", logged(ben)[0], expect=2)
    assert ann.manifest()["user"] == getpass.getuser()
    assert f"by {getpass.getuser()}" in ann.call("audit", "a")


def test_a_new_project_has_no_history_but_reuses_everybodys_steps(lab):
    new = linked(lab / "new", lab / "shared", 50)
    assert "no finished run of this project" in new.call("export", "crate", expect=2)
    assert new.compute() == set()
    assert len(logged(new)) == 1


def test_gc_in_one_project_takes_nothing_from_another(ann, ben):
    first, second = logged(ann)
    objects = ben.files("store/objects")
    printed = ben.call("gc", "--keep", "1")
    assert "Removed 1 run" in printed
    assert str(ann.root) in printed
    assert len(ben.files("store/objects")) < len(objects)
    assert "not as this run wrote it" not in ann.call("audit", "results/estimates.csv")
    ann.call("export", "crate")
    assert Project(ann.root / "crate").manifest()["run"] == second
    assert_is_whole(ann, first, 40)
    assert_is_whole(ben, *logged(ben), 51)


def test_gc_keeps_the_steps_of_another_projects_unfinished_run(ann, ben):
    unfinished = run_with(ann, 42)
    (ann.root / f"store/runs/{unfinished}.json").unlink()
    run_with(ben, 52)
    ben.call("gc", "--keep", "1")
    assert ann.compute() == set()


def test_a_moved_project_keeps_its_history_and_can_still_clean_it(ann, lab):
    history = logged(ann)
    moved = Project(ann.root.rename(lab / "renamed"))
    shutil.rmtree(moved.root / "results")
    # Another project takes the old folder, and none of the history.
    newcomer = linked(lab / "ann", "../shared", 41)
    newcomer.compute()
    assert not set(logged(newcomer)) & set(history)
    assert logged(moved) == history
    moved.call("gc", "--keep", "1")
    assert not (lab / f"shared/runs/{history[0]}.json").exists()


@pytest.mark.parametrize("ignored", [(), (".*",)], ids=["whole", "without hidden files"])
def test_a_copy_keeps_the_history_and_then_goes_its_own_way(ann, lab, ignored):
    history = logged(ann)
    copy = Project(shutil.copytree(ann.root, lab / "copy", symlinks=True, ignore=shutil.ignore_patterns(*ignored)))
    later = run_with(ann, 42)
    assert logged(copy) == history
    copys_own = run_with(copy, 43)
    ann.call("gc", "--keep", "1")
    assert (logged(ann), logged(copy)) == ([later], [*history, copys_own])
    assert_is_whole(copy, history[0], 40)
    copy.call("gc", "--keep", "1")
    assert_is_whole(ann, later, 42)


def test_a_copy_does_not_take_the_place_of_an_original_that_has_moved(ann, lab):
    older = run_with(ann, 42)
    run_with(ann, 43)
    moved = Project(ann.root.rename(lab / "renamed"))
    copy = Project(shutil.copytree(moved.root, lab / "copy", symlinks=True))
    copy.call("gc", "--keep", "1")
    assert_is_whole(moved, older, 42)


def test_a_project_keeps_its_history_when_all_that_git_ignores_is_deleted(ann):
    run_with(ann, 42)
    history = logged(ann)
    (ann.root / ".fourfold-project").unlink()
    shutil.rmtree(ann.root / "results")
    assert logged(ann) == history


def test_a_project_whose_store_is_moved_away_and_linked_is_the_same_project(project, tmp_path):
    first = project.manifest()["run"]
    project.call("run")
    (tmp_path / "lab").mkdir()
    (project.root / "store").symlink_to((project.root / "store").rename(tmp_path / "lab/shared"))
    assert len(logged(project)) == 2
    assert "also keeps" not in project.call("gc", "--keep", "1")
    assert not (project.root / f"store/runs/{first}.json").exists()


def test_another_projects_damage_stops_gc_but_not_verify(ann, ben):
    run_file = f"store/runs/{logged(ann)[0]}.json"
    ann.edit(run_file, "finished", "finishes")
    ann.write("store/steps/other.jsonl", "damaged\n")
    assert "may be another project's" in ben.call("verify")
    ann.call("verify", expect=1)
    assert "Restore it from a backup, or delete it" in ben.call("gc", expect=2)
    (ann.root / run_file).unlink()
    ben.call("gc")


def test_results_whose_run_is_lost_never_pass_for_another_run(ann):
    (ann.root / f"store/runs/{ann.manifest()['run']}.json").unlink()
    for command in (["export", "crate"], ["audit", "a"]):
        assert "whose record is missing" in ann.call(*command, expect=2)


def test_a_project_can_link_to_anothers_own_store(project, tmp_path):
    guest = linked(tmp_path / "guest", project.root / "store", 40)
    first = run_with(guest, 40)
    run_with(guest, 41)
    assert logged(project) == [project.manifest()["run"]]
    project.call("gc", "--keep", "1")
    guest.call("gc")
    project.call("verify")
    assert_is_whole(guest, first, 40)


def test_gc_removes_nothing_while_another_projects_record_is_damaged(ann, ben):
    record = f"store/projects/{json.loads((ann.root / '.fourfold-project').read_text())['id']}.json"
    history = logged(ann)
    ann.write(record, "{")
    assert "`fourfold run` in that project writes it again" in ben.call("gc", "--keep", "1", expect=2)
    ann.call("run")
    ben.call("gc", "--keep", "1")
    assert logged(ann)[:2] == history


def test_projects_run_at_the_same_time_but_none_cleans_then(ann, ben, monkeypatch):
    monkeypatch.setattr(cleaning, "_MOST_JOURNALS", 0)
    anns_store = Store(ann.root / "store")
    journals = set(anns_store.journals())
    with lock.locked(anns_store):
        (anns_store.tmp / "in progress").touch()
        run_with(ben, 52)
        assert "Another project is running" in ben.call("gc", expect=2)
        assert "Another run is already using this project" in ann.call("run", expect=2)
        assert (anns_store.tmp / "in progress").exists()
        assert journals < set(anns_store.journals())
    ben.call("run")
    assert len(anns_store.journals()) == 1


def test_a_run_waits_while_another_project_cleans(ann, ben, monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.01)
    has_started = threading.Event()

    def start():
        with lock.locked(Store(ann.root / "store")):
            has_started.set()

    waiter = threading.Thread(target=start)
    bens_store = Store(ben.root / "store")
    with lock.locked(bens_store), lock.sole_use(bens_store):
        waiter.start()
        assert not has_started.wait(0.3)
    waiter.join()
    assert has_started.is_set()


def test_a_run_stops_if_steps_that_it_planned_to_reuse_were_cleaned_away(ann, ben):
    ann.write("config/config.yaml", CONFIG % 50)
    with as_a_process(ann.root):
        execution = Execution(load(Path("config/config.yaml")))
        assert execution.is_computed
        ben.call("gc", "--keep", "1")
        with pytest.raises(InputError, match="cleaned while this run was being planned"):
            execution.begin()


def test_a_link_to_nothing_is_named(tmp_path):
    assert "is a link to absent, which is not there" in linked(tmp_path, "absent", 40).call("status", expect=2)
