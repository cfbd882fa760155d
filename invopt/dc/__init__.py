"""A distribution centre's decisions: what to unpack, and what to buy."""
