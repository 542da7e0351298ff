"""The settings of the default search for exam timetables."""

import re
from dataclasses import dataclass

from genet_sim.errors import InputError
from genet_sim.options import BaseSettings, option

#: The part of a cooling that each stage takes. The first measures the speed, and the second is
#: a quick cooling of its own, for a fair answer early on. The last are short, so that an error in
#: the speed costs little.
SHARES = (0, 3, 7, *[16] * 11, 9, 4, 1)
FIRST_HOT_STAGE = 2
MOST_STAGES = 8 * len(SHARES)


@dataclass(frozen=True, kw_only=True)
class AnnealingSettings(BaseSettings):
    schedule: str | int | None = option(
        "Timetables: the cycles of the cooling, or a result's list of them by stage, which "
        "repeats that run. By default it is fitted to the limits.",
        type=str,
        metavar="CYCLES",
    )
    move_cost: float | None = option(
        "Timetables, after a change: what the cost must gain for one more exam to move.",
        type=float,
        within=(0, 1e100),
        metavar="COST",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.schedule is None:
            return
        text = str(self.schedule).replace(" ", "")
        count = text.count(",") + 1
        is_listed = re.fullmatch(r"[0-9]{1,12}(,[0-9]{1,12})*", text) and count <= MOST_STAGES
        if not is_listed or (count > 1 and count % len(SHARES)) or not text.strip("0,"):
            raise InputError(
                f"schedule must be a number of cycles from 1, or a result's list of {len(SHARES)} "
                f"for each cooling, not {str(self.schedule)[:80]!r}"
            )
        self._set("schedule", text)

    @property
    def lengths(self) -> list[int]:
        return [] if self.schedule is None else list(map(int, str(self.schedule).split(",")))
