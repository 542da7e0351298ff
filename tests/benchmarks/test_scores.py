"""Statistics with time-outs, and who is said to have won."""

import math

import pytest

from benchmarks.common import Journal
from benchmarks.comparison.scores import Run, Score, cross_checked, scores, standing
from benchmarks.comparison.summary import brief, page


def runs(solver, *ends, limit=10, instance="a", **more):
    """A number is the time of a solved run, and text is another status."""
    shared = {"instance": instance, "solver": solver, "limit": limit, **more}
    return [
        Run(seed=seed, status=end, seconds=1, **shared)
        if isinstance(end, str)
        else Run(seed=seed, status="solved", seconds=end, **shared)
        for seed, end in enumerate(ends)
    ]


def test_time_outs_count_as_endless_and_faults_not_at_all():
    score = Score(runs("genet", 1, "time-out", 3, "crashed", "wrong"))
    assert (score.times, score.median) == ([1, 3, math.inf], 3)
    assert brief(score) == "3.00 s (2 of 5, 1 wrong, 1 crashed)"
    assert brief(Score(runs("genet", 1, "time-out"))) == "over 10 s (1 of 2)"
    assert brief(Score(runs("lkh", "missing", "missing"))) == "missing"


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        (runs("genet", 1), runs("peer", 2), "won"),
        (runs("genet", 2), runs("peer", 1), "lost"),
        (runs("genet", 1), runs("peer", 1.1), "level or undecided"),
        (runs("genet", 1), runs("peer", "time-out", limit=2), "won"),
        (runs("genet", 3), runs("peer", "time-out", limit=2), "level or undecided"),
        (runs("genet", "time-out"), runs("peer", "refuted"), "lost"),
        (runs("genet", 1), runs("peer", "crashed"), "not compared"),
        (runs("genet", 1, 1, "wrong"), runs("peer", 9), "lost"),
        (runs("genet", "time-out", cost=5), runs("peer", "time-out", cost=6), "won"),
        (runs("genet", "time-out", cost=5), runs("peer", "time-out"), "won"),
        (
            runs("genet", "time-out", cost=5, maximises=True),
            runs("peer", "time-out", cost=6, maximises=True),
            "lost",
        ),
        (
            runs("genet", "time-out", cost=5),
            runs("peer", "time-out", cost=6, limit=2),
            "level or undecided",
        ),
    ],
)
def test_a_standing_claims_only_what_the_runs_show(ours, theirs, expected):
    assert standing(scores(theirs + ours)["a"]) == expected


@pytest.mark.parametrize(
    ("claim", "evidence", "status"),
    [
        (runs("peer", "refuted"), runs("genet", 1), "wrong"),
        (runs("peer", "refuted", is_satisfiable=True), [], "wrong"),
        (runs("peer", "refuted"), runs("genet", "time-out"), "refuted"),
        (runs("peer", "proved", cost=6), runs("genet", "time-out", cost=5), "wrong"),
        (runs("peer", "proved", cost=6, best_known=5), [], "wrong"),
        (runs("peer", "proved", cost=5), runs("genet", "time-out", cost=6), "proved"),
    ],
)
def test_a_false_proof_is_caught(claim, evidence, status):
    assert cross_checked(claim + evidence)[0].status == status


def test_names_stay_text():
    text = page(runs("genet", 1, instance="<b>|x"), {"[a](b)": "line\nbreak"}, [])
    assert r"| \<b\>\|x |" in text and r"| \[a\](b) | line break |" in text


def test_a_journal_goes_on_after_a_line_that_was_cut_off(tmp_path):
    (path := tmp_path / "runs.jsonl").write_text('{"seed": 0}\n{"see')
    Journal(path).add({"seed": 1})
    assert Journal(path).records == [{"seed": 0}, {"seed": 1}]
