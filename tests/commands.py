"""The `genet` command, run in the process that calls it."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from genet_hw import cli


class Done(NamedTuple):
    status: int
    output: str
    errors: str

    def json(self, status=0):
        """What `--json` printed, given that the command ended with this status."""
        assert self.status == status, self.errors
        return json.loads(self.output)


def genet(*arguments):
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        status = cli.run([str(argument) for argument in arguments])
    return Done(status, output.getvalue(), errors.getvalue())
