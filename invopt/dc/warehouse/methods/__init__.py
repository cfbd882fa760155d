"""The searches for a plan: by a price on spending, by MILP and by genetic algorithm."""
