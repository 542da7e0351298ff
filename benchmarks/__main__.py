from benchmarks.comparison.command import main

main(prog_name="python -m benchmarks")
