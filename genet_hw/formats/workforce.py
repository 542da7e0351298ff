"""Workforce scheduling problems as TOML, and their timetables as CSV."""

from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Any
from unicodedata import normalize

from genet_hw.families.duties import ROUTE_ROLES, Job, Technician, clock, routes_in
from genet_hw.families.tables import require_roles
from genet_hw.families.workforce import Workforce
from genet_hw.formats import spreadsheets
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source
from genet_hw.formats.toml_tables import VERSION, entry, has_line, read_tables, require_keys
from genet_sim.errors import InputError, require_integer

_KEYS = ("job_count", "speed", "travel_cost", "places", "travel", "technicians", "jobs")


def _read(source: Source) -> Workforce:
    """Read the technicians, the jobs and the places."""
    tables = read_tables(source, "genet_workforce")
    require_keys(tables, _KEYS, ("technicians", "jobs"))
    technicians = _made(Technician, tables.pop("technicians"))
    jobs = _made(Job, tables.pop("jobs"))
    if len(jobs) < (promised := require_integer("job_count", tables.pop("job_count", 0), 0)):
        raise InputError(
            f"has {len(jobs)} of the {promised} jobs in its job_count; is it cut short? "
            "If not, correct that line"
        )
    problem = Workforce(technicians, jobs, **tables)
    offered = {skill for technician in technicians.values() for skill in technician.skills}
    for skill in sorted({skill for job in jobs.values() for skill in job.skills} - offered):
        source.warn(f"no technician has the skill {skill!r}, so its jobs stay unserved")
    return problem


def _made(kind: type[Any], table: object) -> dict[str, Any]:
    """Make a technician or a job of each entry of a table."""
    noun = kind.__name__.lower()
    if not isinstance(table, dict):
        raise InputError(f"{noun}s must be a table, with a line 'NAME = {{ ... }}' for each")
    known = [field.name for field in fields(kind)]
    needed = [field.name for field in fields(kind) if field.default is MISSING]
    made = {}
    for name, given in table.items():
        try:
            require_keys(given, known, needed)
            made[name] = kind(**given)
        except InputError as error:
            raise InputError(f"{noun} {name}: {error}") from None
    return made


def _write(problem: Workforce) -> Iterator[str]:
    """Yield the file's lines, with a count of the jobs that shows a cut."""
    yield entry("genet_workforce", VERSION)
    yield entry("job_count", len(problem.jobs))
    yield entry("speed", problem.given_speed)
    yield entry("travel_cost", problem.travel_price)
    tables: dict[str, dict[str, Any]] = {
        "places": problem.given_places,
        "travel": problem.given_travel,
        "technicians": {name: _fields(each) for name, each in problem.technicians.items()},
        "jobs": {name: _fields(each) for name, each in problem.jobs.items()},
    }
    for heading, table in tables.items():
        if table or heading == "jobs":
            yield from ("", f"[{heading}]")
            yield from (entry(*item) for item in table.items())


def _fields(duty: Technician | Job) -> dict[str, Any]:
    """Return the keys and values of a technician or a job, as the file has them."""
    values = {field.name: getattr(duty, field.name) for field in fields(duty)}
    return {
        name: "-".join(map(clock, value)) if name in ("hours", "window") else value
        for name, value in values.items()
        if value not in (None, ())
    }


def _read_timetable(source: Source, problem: Workforce) -> dict[str, list[str]]:
    """Read each technician's jobs in the order of the rows."""
    require_roles(source.columns, [role.name for role in ROUTE_ROLES])
    header = spreadsheets.find_header(source, ROUTE_ROLES)
    table = spreadsheets.read_table(
        source, header or spreadsheets.header_in_part(source, ROUTE_ROLES)
    )
    routes = routes_in(table)
    spreadsheets.report(source, table)
    known = {normalize("NFC", name): name for name in (*problem.technicians, *problem.jobs)}
    return {
        known.get(who, who): [known.get(job, job) for job in own] for who, own in routes.items()
    }


FORMAT = Format(
    recognises=lambda source: has_line(source, r"genet_workforce\s*=|\[technicians"),
    read=_read,
    read_solution=_read_timetable,
    write=_write,
    family=Workforce.family_name,
)
