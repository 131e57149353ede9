"""Stage 5: the result, its tables and its file."""
