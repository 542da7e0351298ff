"""GENET: what all its simulators offer, and the one that runs its kernels."""
