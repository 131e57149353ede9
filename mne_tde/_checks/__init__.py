"""Every check in one table, and the one function that turns them into a verdict."""
