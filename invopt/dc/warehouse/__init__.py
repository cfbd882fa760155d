"""Each dc's own policies, under a purchasing budget.

"The paper" here is Inventory Optimization with Chance-Constrained Programming Under Demand
Uncertainty (2024).
"""
