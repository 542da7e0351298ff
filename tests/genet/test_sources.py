"""Python reads the kernels' constants as the C++ compiler does."""

import subprocess

from genet_sim.runtime import sources

HEADER = """
enum Phase : int {
    first,  // a comment, with = 7 in it
    second = 5,
    third
};
struct Search {
    enum { low = -1, zero, twice = 2 * zero, after_twice, again = 0x7F, last };
    static constexpr long long far = 1ll << 60, near = 3;
};
constexpr double half = 0.5;
"""


def test_constants_have_the_compilers_values_or_are_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "FOLDER", tmp_path)
    (tmp_path / "constants.hpp").write_text(HEADER)
    found = sources.constants_of("constants.hpp")
    assert " ".join(found) == "first second third low zero again last far near"
    assert " ".join(sources.constants_of("constants.hpp", "Phase")) == "first second third"

    checks = "".join(f"static_assert({name} == {value});" for name, value in found.items())
    program = f"{HEADER} struct Checks : Search {{ {checks} }};"
    command = ["c++", "-std=c++17", "-fsyntax-only", "-xc++", "-"]
    subprocess.run(command, input=program, text=True, check=True)
