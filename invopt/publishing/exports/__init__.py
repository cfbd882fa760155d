"""Files for the ordering system, the rollout that gates them, and the watch."""
