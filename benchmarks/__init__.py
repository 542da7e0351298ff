"""`python -m benchmarks` runs genet beside its peers; `python -m benchmarks.NAME` is one study."""
