"""A resumed search ends where an unbroken one does."""

import pytest

import genet_hw as genet
from genet_host import schedule
from genet_hw.algorithms import ALGORITHMS
from genet_hw.search import checkpointer
from genet_hw.search.checkpoints import read_checkpoint
from genet_sim.runtime.engine import Engine
from tests.gls.test_landscape import Round
from tests.long_runs.cases import CASES, crowded, ctrl_c_after, essence, tiny_steps
from tests.long_runs.samples import ALL_CASES

pytestmark = pytest.mark.filterwarnings("error:.*prepares the search differently")


def test_every_method_has_a_case():
    covered = {(case.algorithm, case.make().family_name) for case in CASES.values()}
    assert covered == {(name, family) for name, own in ALGORITHMS.items() for family in own}


@pytest.mark.parametrize("name", ALL_CASES)
def test_a_run_that_is_stopped_again_and_again_in_mid_cycle(name, tmp_path, monkeypatch):
    case, path = ALL_CASES[name], tmp_path / "run.checkpoint"
    unbroken = case.solve()
    with tiny_steps():
        assert case.solve(checkpoint=path, progress=ctrl_c_after(2)).stopped_by == "interrupt"
        # Reading the best answer in mid-cycle must change nothing either.
        monkeypatch.setattr(checkpointer, "_OUTPUT_WAITS", (0, 0))
        monkeypatch.setattr(schedule, "_SHARE", 0)
        for steps in (1, 3, 7, 20):
            files = {"checkpoint": path, "resume": path, "output": tmp_path / "best.json"}
            case.solve(progress=ctrl_c_after(steps), **files)
    monkeypatch.undo()
    assert essence(case.solve(resume=path)) == essence(unbroken)


def test_weights_that_have_been_widened_stay_so(tmp_path):
    case, path = CASES["genet-wide"], tmp_path / "c"
    case.solve(max_cycles=2000, checkpoint=path)
    assert read_checkpoint(path).snapshot["node_list"][:, 1].max() > 127
    assert essence(case.solve(resume=path)) == essence(case.solve())


def test_a_merge_of_tours_that_is_cut_short_is_done_again(tmp_path, monkeypatch):
    case = CASES["gls-tours"]._replace(make=lambda: genet.generators.travelling_salesman(500))
    path = tmp_path / "c"
    unbroken = case.solve()
    case.solve(max_cycles=4095, checkpoint=path)
    monkeypatch.setattr(Engine, "seconds_per_step", 0)
    cut = case.solve(checkpoint=path, resume=path, progress=ctrl_c_after(3))
    assert (cut.stopped_by, cut.cycles) == ("interrupt", 4095)
    assert essence(case.solve(resume=path)) == essence(unbroken)


def test_the_search_really_goes_on_and_does_not_start_again(tmp_path):
    case, path, seen = CASES["genet"], tmp_path / "c", []
    first = case.solve(max_cycles=200, checkpoint=path)
    second = case.solve(resume=path, replicas=None, progress=seen.append)
    assert (seen[0].cycles, second.cycles, second.replicas) == (201, 300, 3)
    assert second.seconds > first.seconds and second.history[0] == first.history[0]
    with pytest.warns(UserWarning, match="already at cycle 200"):
        assert case.solve(resume=path, max_cycles=50).cycles == 200


def test_a_finished_search_gives_its_answer_again(tmp_path):
    problem, path = genet.generators.queens(30), tmp_path / "c"
    first = genet.solve(problem, checkpoint=path)
    assert first and essence(genet.solve(problem, resume=path)) == essence(first)


@pytest.mark.parametrize("name", ["genet", "gls-tours-apart", "gls-workforce", "gls-landscape"])
def test_the_warm_start_is_in_the_checkpoint(name, tmp_path):
    case, path = CASES[name], tmp_path / "c"
    start = case.solve(seed=1, max_cycles=1)
    case.solve(start=start, max_cycles=3, checkpoint=path)
    assert essence(case.solve(resume=path)) == essence(case.solve(start=start))


def test_a_landscape_that_cannot_be_saved_is_refused_before_the_search(tmp_path):
    class Frozen(Round):
        def initial(self, rng):
            return [type("City", (int,), {"__repr__": object.__repr__})(c) for c in range(5)]

    with pytest.raises(genet.InputError, match="plain numbers"):
        genet.solve(Frozen(5), checkpoint=tmp_path / "c", progress=pytest.fail)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"seed": 6}, "seed 5, not 6"),
        ({"replicas": 2}, "replicas 3, not 2"),
        ({"model": "stable"}, "model auto, not stable"),
        ({"decay": 9}, "decay unset, not 9"),
        ({"algorithm": "gls"}, "algorithm genet, not gls"),
    ],
)
def test_other_settings_are_refused_by_name(options, reason, tmp_path):
    CASES["genet"].solve(checkpoint=tmp_path / "c")
    with pytest.raises(genet.InputError, match=reason):
        genet.solve(crowded(), resume=tmp_path / "c", **{"seed": 5, "target": "cpu"} | options)


@pytest.mark.parametrize("name", ["genet", "genet-tensor", "gls", "gga", "ctlea"])
def test_a_problem_with_one_more_nogood_is_refused(name, tmp_path):
    case = CASES[name]
    case.solve(max_cycles=2, checkpoint=tmp_path / "c")
    other = case.make()
    other.forbidden(other.variables[:2], [(0, 3), (1, 4), (4, 1), (3, 0)])
    with pytest.raises(genet.InputError, match="another problem"):
        case._replace(make=lambda: other).solve(resume=tmp_path / "c")
