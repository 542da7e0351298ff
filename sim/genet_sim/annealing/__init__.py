"""The default search for exam timetables: simulated annealing over Kempe chains."""
