"""The rows that clean/ keeps are spilled by store, and then become one partition a store."""
