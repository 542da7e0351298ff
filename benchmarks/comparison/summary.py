"""The runs as a Markdown page."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from benchmarks.common import table_head, table_row
from benchmarks.comparison.running import FAULTS, FINISHED, PROVED, REFUTED, TIMED_OUT
from benchmarks.comparison.scores import Run, Score, scores, standing


def escaped(text: str) -> str:
    """Names and messages come from other people's files."""
    plain = " ".join(text.split()).encode(errors="replace").decode()
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<!\w)_|_(?!\w)", r"\\\g<0>", plain)


def duration(seconds: float) -> str:
    return f"{seconds:.{3 if seconds < 0.1 else 2 if seconds < 10 else 1}f} s"


def number(cost: float) -> str:
    if math.isinf(cost):
        return "none"
    return f"{cost:,}" if isinstance(cost, int) else f"{cost:,.7g}"


def _time(score: Score, seconds: float) -> str:
    if math.isfinite(seconds):
        return duration(seconds)
    return f"over {score.limit:g} s" if score.statuses[TIMED_OUT] else "gave up"


def _has_costs(score: Score) -> bool:
    return any(map(math.isfinite, score.costs))


def brief(score: Score) -> str:
    """The median, and whatever a reader should know beside it."""
    counts = score.statuses
    faults = [f"{counts[fault]} {fault}" for fault in FAULTS if counts[fault]]
    if not score.sound:
        return ", ".join(fault for fault in FAULTS if counts[fault])
    text = _time(score, score.median)
    if math.isinf(score.median) and _has_costs(score) and counts[TIMED_OUT]:
        text = f"cost {number(score.median_cost)} at {score.limit:g} s"
    elif math.isfinite(score.median):
        text += "".join(f", {proof}" for proof in (PROVED, REFUTED) if counts[proof])
    finished = sum(counts[status] for status in FINISHED)
    notes = [f"{finished} of {len(score.runs)}"] if 0 < finished < len(score.runs) else []
    return text + (f" ({', '.join(notes + faults)})" if notes or faults else "")


def _goal(run: Run) -> str:
    if run.needs_proof:
        return "proof"
    if run.target is not None:
        return number(run.target if isinstance(run.target, int) else float(f"{run.target:.6g}"))
    return {True: "solution", False: "refutation", None: "open"}[run.is_satisfiable]


def _overview(by_instance: Mapping[str, Sequence[Score]]) -> Iterator[str]:
    standings = {name: standing(own) for name, own in by_instance.items()}
    counts = Counter(standings.values())
    yield "\n## Medians\n"
    yield "For genet: " + ", ".join(f"{count} {word}" for word, count in counts.items()) + "."
    yield table_head("instance", "goal", "genet", "peers", "result")
    for name, own in by_instance.items():
        ours, peers = (
            "; ".join(
                f"{escaped(score.solver.removeprefix('genet'))} {brief(score)}".strip()
                for score in own
                if score.is_ours == wanted
            )
            for wanted in (True, False)
        )
        result = "**lost**" if standings[name] == "lost" else standings[name]
        yield table_row([escaped(name), _goal(own[0].runs[0]), ours, peers, result])


def _details(by_instance: Mapping[str, Sequence[Score]]) -> Iterator[str]:
    yield "\n## Spread"
    times = "median", "fastest", "slowest", "median search", "cost: best, median, worst"
    yield table_head("instance", "solver", "cores", "limit", "seeds", "outcomes", *times)
    for name, own in by_instance.items():
        for score in own:
            cells = [escaped(name), escaped(score.solver), score.runs[0].cores]
            cells += [f"{score.limit:g} s", " ".join(str(run.seed) for run in score.runs)]
            cells.append(", ".join(f"{n} {status}" for status, n in score.statuses.items()))
            figures = (score.median, score.times[0], score.times[-1]) if score.sound else ()
            cells += [_time(score, seconds) for seconds in figures] or ["", "", ""]
            cells.append("" if score.median_search is None else duration(score.median_search))
            costs = (score.costs[0], score.median_cost, score.costs[-1]) if figures else ()
            yield table_row([*cells, "; ".join(map(number, costs)) if _has_costs(score) else ""])


def page(runs: Sequence[Run], unusable: Mapping[str, str], plots: Sequence[str]) -> str:
    versions = {(run.solver.partition(" ")[0], run.version) for run in runs if run.version}
    lines = ["# genet beside its peers\n"]
    lines += [f"- {machine}" for machine in sorted({run.machine for run in runs})]
    lines.append("- " + "; ".join(f"{solver}: {version}" for solver, version in sorted(versions)))
    lines.append(
        "- A time runs from the problem in memory to the answer, so it includes lowering or "
        "building the model. An unfinished run counts as endless. Every answer is rechecked."
    )
    by_instance = scores(runs)
    lines += [*_overview(by_instance), *(f"\n![{plot}]({plot})" for plot in plots)]
    lines += _details(by_instance)
    if noted := [run for run in runs if run.note]:
        lines += ["\n## Faults and overruns", table_head("instance", "solver", "outcome", "cause")]
        causes = dict.fromkeys((r.instance, r.solver, r.status, r.note[:300]) for r in noted)
        lines += [table_row(map(escaped, cause)) for cause in causes]
    if unusable:
        lines += ["\n## Files not used", table_head("file", "reason")]
        lines += [table_row(map(escaped, entry)) for entry in unusable.items()]
    return "\n".join(lines) + "\n"
