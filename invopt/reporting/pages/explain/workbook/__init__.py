"""One pair in a spreadsheet."""
