"""What every part needs in order to run: errors, workers and compiled kernels."""
