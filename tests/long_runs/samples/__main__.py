"""Writes the samples that the present version lacks, each stopped half way and in mid-cycle."""

from genet_hw.search.checkpoints import CHECKPOINT_VERSION
from tests.long_runs.cases import ctrl_c_after, tiny_steps
from tests.long_runs.samples import ALL_CASES, sample

for name, case in ALL_CASES.items():
    if not (path := sample(CHECKPOINT_VERSION, name)).exists():
        path.parent.mkdir(exist_ok=True)
        case.solve(max_cycles=case.solve().cycles // 2, checkpoint=path)
        with tiny_steps():
            case.solve(resume=path, checkpoint=path, progress=ctrl_c_after(3))
