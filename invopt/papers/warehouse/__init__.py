"""The model, MILP and genetic algorithm of the warehouse paper.

That is Inventory Optimization with Chance-Constrained Programming Under Demand Uncertainty (2024),
whose equations and tables this folder cites. The optional fields of `Item` extend its model for a
dc's weekly plan; at their defaults, the model is the paper's.
"""
