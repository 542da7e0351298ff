"""Warm starts: an earlier answer, and what its search learnt, laid onto a changed problem."""

from dataclasses import replace
from typing import Any

from genet_hw.base import BaseProblem
from genet_hw.result import Result


def no_worse_than(start: Any, problem: BaseProblem, result: Result) -> Result:
    """Give the result, with a complete warm start as its answer if that is the better one."""
    if (
        start is None
        or not problem.is_whole_start(start)
        or (result.solved and result.cost is None)
    ):
        return result
    verdict = problem.judge_solution(start)
    if result.violations is not None and (
        problem.rank_answer(result.violations, result.cost)
        <= problem.rank_answer(verdict.violations, verdict.cost)
    ):
        return result
    return replace(
        result,
        status="solved" if verdict else result.status,
        solution=start,
        violations=verdict.violations,
        broken=result.broken if result.violations is None else verdict.broken,
        cost=verdict.cost,
        energy=None,
    )
