"""The seven stages of a weekly run, which `flows/weekly.py` puts in order."""
