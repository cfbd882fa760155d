"""What each published week promised, against what followed."""
