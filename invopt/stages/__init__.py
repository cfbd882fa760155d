"""The stages of a weekly run, in order: split, plan stores, check, plan dcs, publish."""
