"""The names that `genet_hw` itself offers.

With the modules `generators`, `hardware`, `fpga` and `plots`, they are the public surface that
docs/api.md describes. Every other module may change.
"""

from genet_host.driver import Progress
from genet_hw import generators
from genet_hw.base import BaseProblem, Verdict
from genet_hw.changes.reoptimisation import Revision, solve_again
from genet_hw.compiler.network.lowering import energy, lower
from genet_hw.families.duties import Job, Technician
from genet_hw.families.function import FunctionProblem
from genet_hw.families.landscape import Landscape, Move
from genet_hw.families.processors import ProcessorConfiguration
from genet_hw.families.timeline import Timeline
from genet_hw.families.timetable import Timetable
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.families.workforce import Visit, Workforce
from genet_hw.formats import read, read_solution, write, write_solution
from genet_hw.limits import raised_limits
from genet_hw.model.arrays import Array
from genet_hw.model.constraints.all_equal import all_equal
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.cardinality import cardinality
from genet_hw.model.constraints.increasing import increasing
from genet_hw.model.constraints.inverse import inverse
from genet_hw.model.expressions import Expression
from genet_hw.model.functions import (
    all_of,
    any_of,
    count,
    count_distinct,
    element,
    if_else,
    maximum,
    minimum,
)
from genet_hw.model.problem import Problem
from genet_hw.model.rows import ANY
from genet_hw.model.variables import Variable
from genet_hw.reports.page import write_report
from genet_hw.result import Result, check
from genet_hw.search.checkpointer import SaveError
from genet_hw.solving import solve
from genet_sim.errors import InputError, TargetError
from genet_sim.networks.network import Network

__all__ = [
    "ANY",
    "Array",
    "BaseProblem",
    "Constraint",
    "Expression",
    "FunctionProblem",
    "InputError",
    "Job",
    "Landscape",
    "Move",
    "Network",
    "Problem",
    "ProcessorConfiguration",
    "Progress",
    "Result",
    "Revision",
    "SaveError",
    "TargetError",
    "Technician",
    "Timeline",
    "Timetable",
    "TravellingSalesman",
    "Variable",
    "Verdict",
    "Visit",
    "Workforce",
    "all_equal",
    "all_of",
    "any_of",
    "cardinality",
    "check",
    "count",
    "count_distinct",
    "element",
    "energy",
    "generators",
    "if_else",
    "increasing",
    "inverse",
    "lower",
    "maximum",
    "minimum",
    "raised_limits",
    "read",
    "read_solution",
    "solve",
    "solve_again",
    "write",
    "write_report",
    "write_solution",
]
