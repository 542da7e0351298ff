"""The default search for exam timetables: simulated annealing over Kempe chains."""


from genet_sim.annealing.plan import AnnealingPlan  # noqa: F401  # MOVED
