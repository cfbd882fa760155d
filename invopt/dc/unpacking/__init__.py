"""What cases and single packs cost each store, and which items each dc unpacks."""
