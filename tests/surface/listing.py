"""Lists the public surface. After adding to it, renew the committed listing:

./run python -m tests.surface.listing
"""

import ast
import inspect
import json
import re
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import click

import genet_hw
from genet_hw import cli, fpga, generators, hardware, plots
from genet_hw.algorithms import ALGORITHMS
from genet_hw.formats import FORMATS, format_named
from genet_hw.limits import LIMITS
from genet_sim.job import Job
from genet_sim.settings import Settings
from genet_sim.tensor import TensorSimulator
from tests.commands import genet
from tests.conftest import EXAMPLES

LISTING = Path(__file__).with_name("surface.txt")
MODULES = (genet_hw, generators, hardware, fpga, plots)
#: Classes that serve the targets too. Only these members of theirs are public.
PARTLY_PUBLIC = {
    genet_hw.Network: "names values offsets cluster_count label_count connections connection_count "
    "node_count node_starts node_members node_limits energy",
    fpga.Geometry: " ".join(entry.name for entry in fields(fpga.Geometry)),
    fpga.InterleavedGeometry: " ".join(entry.name for entry in fields(fpga.InterleavedGeometry)),
    fpga.Resources: " ".join(entry.name for entry in fields(fpga.Resources)),
    Job: "network settings seed replicas",
    Settings: "model patience learn_on weight_cap decay swaps",
    TensorSimulator: "run state best_state connection_weights node_weights",
}
#: Members of public classes, and of their subclasses, that only our own modules may use.
INTERNAL = {
    genet_hw.BaseProblem: " ".join(["family_name", *vars(genet_hw.BaseProblem)]),
    genet_hw.Array: "broadcast",
    genet_hw.Constraint: "describe holds_in as_condition as_breaches is_graded most_breaches "
    "truth_table",
    genet_hw.Expression: "op args kind bounds data denominator largest depth peak is_normal",
    genet_hw.Problem: "goal label_costs fixed_charges source_files by_text by_name add_constraint "
    "declare cost_of has_expressions stated soften scope_of is_lone label_count listed_variables",
    genet_hw.Variable: "domain number",
    genet_hw.Timetable: "exam_graph why_impossible slots_of assignment_of as_problem rule_problem "
    "student_exams sittings sat_pairs",
    genet_hw.TravellingSalesman: "city_distances order_of file_numbers",
    genet_hw.Workforce: "travel_minutes overtime_of unserved_by travel_price given_places "
    "given_speed given_travel",
    genet_hw.Job: "period",
    genet_hw.Technician: "period",
    genet_hw.FunctionProblem: "as_model judged_time is_plain objective_values named_conditions "
    "objective_function",
    genet_hw.ProcessorConfiguration: "least_hops neighbours_of",
}
#: The other classes are made by the library, so how they are called is not public.
CONSTRUCTED = {
    *("Array", "FunctionProblem", "Job", "Move", "Problem", "ProcessorConfiguration", "Settings"),
    *("Technician", "TensorSimulator", "Timeline", "Timetable", "TravellingSalesman", "Workforce"),
}
ONLY_ARGUMENTS = {Job: PARTLY_PUBLIC[Job].split(), TensorSimulator: ["job"]}
PLUMBING = re.compile(
    r"__(init|post_init|new|copy|repr|hash|setattr|delattr|replace|\w+state|getnew\w+)__"
)


def public_objects():
    for module in MODULES:
        for name in sorted(module.__all__):
            if not inspect.ismodule(item := getattr(module, name)):
                yield f"{module.__name__}.{name}", item
    for item in (Job, Settings, TensorSimulator):
        yield f"{item.__module__}.{item.__name__}", item


def members(kind):
    """Each public name, with its function or property, or None for a plain attribute."""
    found = {}
    for base in reversed([each for each in kind.__mro__ if each.__module__.startswith("genet")]):
        for node in ast.walk(ast.parse(inspect.getsource(base))):
            is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if is_set and ast.unparse(node.value) == "self":
                found.setdefault(node.attr, None)
        found |= dict.fromkeys(e.name for e in fields(base)) if is_dataclass(base) else {}
        for name, member in vars(base).items():
            is_code = inspect.isfunction(member) or isinstance(member, property)
            if is_code or not name.startswith("_"):
                found[name] = member if is_code else None
    if kind in PARTLY_PUBLIC:
        return {name: found[name] for name in sorted(PARTLY_PUBLIC[kind].split())}
    hidden = {n for base in kind.__mro__ for n in INTERNAL.get(base, "").split() if n[0] != "_"}
    return {name: found[name] for name in sorted(set(found) - hidden) if is_public(name)}


def is_public(name):
    return not name.startswith("_") or (name.endswith("__") and not PLUMBING.fullmatch(name))


def signature(item, only=None):
    """Without annotations, whose text differs between versions of Python and NumPy."""
    own = [p for p in inspect.signature(item).parameters.values() if p.name != "self"]
    own = [p.replace(annotation=p.empty) for p in own if only is None or p.name in only]
    return str(inspect.Signature(own))


def python_lines():
    for name, item in public_objects():
        if not inspect.isclass(item):
            yield name + (signature(item) if callable(item) else "")
            continue
        only = ONLY_ARGUMENTS.get(item)
        yield f"class {name}" + (signature(item, only) if item.__name__ in CONSTRUCTED else "")
        if issubclass(item, Exception):
            yield f"    is a {item.__base__.__name__}"
        own = members(item)
        if operators := [member.strip("_") for member in own if member.startswith("_")]:
            yield f"    operators: {' '.join(operators)}"
        for member, code in own.items():
            if not member.startswith("_"):
                yield f"    .{member}" + (signature(code) if inspect.isfunction(code) else "")


def setting_lines():
    for algorithm, methods in ALGORITHMS.items():
        for family, method in methods.items():
            yield f"{algorithm}, on {family} problems"
            for entry in sorted(fields(method.settings), key=lambda entry: entry.name):
                default = "" if entry.default in (None, MISSING) else f"={entry.default!r}"
                yield f"    {entry.name}{default}"


def command_lines(path, command):
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from command_lines(f"{path} {name}", command.get_command(context, name))
        return
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    yield " ".join(
        [path, *(p.name.upper() if p.required else f"[{p.name.upper()}]" for p in arguments)]
    )
    for option in sorted(set(command.params) - set(arguments), key=lambda option: option.opts):
        choices = "|".join(getattr(option.type, "choices", ()))
        value = [] if option.is_flag else [choices or option.type.name] * option.nargs
        yield "    " + " ".join(
            [*option.opts, *option.secondary_opts, *value, *["..."] * option.multiple]
        )


def format_lines():
    for name, listed in FORMATS.items():
        own = format_named(name)
        words = [*listed.suffixes, *listed.files, *(f"{option}=" for option in own.options)]
        yield " ".join([f"{name}:", "read", *["write"] * bool(own.write), *words])
    yield f"limits: {' '.join(LIMITS)}"


def json_lines():
    problem, tour = genet_hw.read(EXAMPLES / "map.genet"), genet_hw.read(EXAMPLES / "board.tsp")
    result = genet_hw.solve(problem, target="cpu")
    with TemporaryDirectory() as folder:
        genet_hw.write_solution(result, answer := Path(folder, "answer.json"), problem)
        verdict = genet("check", EXAMPLES / "map.genet", answer, "--json").output
    records = {
        "solve": result.to_json(),
        "solve, for a tour": genet_hw.solve(tour, target="cpu", max_cycles=1).to_json(),
        "check": verdict,
        "change": genet_hw.solve_again(problem, result, target="cpu").to_json(),
        "estimate": fpga.estimate(clusters=2, labels=2).to_json(),
    }
    for command, text in records.items():
        yield f"{command}: {' '.join(sorted(json.loads(text)))}"


def listing():
    parts = {
        "Python": python_lines(),
        "Settings": setting_lines(),
        "Commands": command_lines("genet", cli.genet),
        "Formats": format_lines(),
        "JSON keys": json_lines(),
    }
    return "\n".join(
        f"# {title}\n\n" + "".join(f"{line}\n" for line in lines) for title, lines in parts.items()
    )


if __name__ == "__main__":
    LISTING.write_text(listing())
