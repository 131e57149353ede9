"""Stage 5: everything that judges a result."""
