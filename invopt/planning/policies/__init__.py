"""A reorder point and an order-up-to level for each pair, under the planning rules."""
