"""The DIMACS family of formats: graphs, CNF and weighted CNF."""
