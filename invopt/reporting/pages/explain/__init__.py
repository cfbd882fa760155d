"""The page and the workbook that explain one pair's policy."""
