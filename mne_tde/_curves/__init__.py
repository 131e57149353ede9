"""Stage 3: from spectra to curves over lags, under all weightings at once."""
