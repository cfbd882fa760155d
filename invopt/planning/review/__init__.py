"""What is wrong with single pairs, found before they are planned."""
