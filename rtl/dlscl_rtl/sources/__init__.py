"""The code sources: each is one object that owns a front end, its tables, its control word and its timing."""
