"""What moves demand on known days: seasons, and events such as promotions and holidays."""
