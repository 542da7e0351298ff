"""Checkpoints that each version really wrote. They stand for users' own, so never rewrite one."""

from pathlib import Path

from tests.long_runs.cases import CASES
from tests.long_runs.more_cases import MORE_CASES

ALL_CASES = CASES | MORE_CASES


def sample(version, name):
    return Path(__file__).parent / str(version) / f"{name}.checkpoint"
