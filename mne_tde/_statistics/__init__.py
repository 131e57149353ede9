"""Stage 4: from curves to delays and their statistics, on plain arrays."""
