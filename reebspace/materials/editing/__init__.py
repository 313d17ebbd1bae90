"""The user's corrections: `edits` merges, drops and names features, and `splitting` finds where to part one."""
