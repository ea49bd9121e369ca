"""Each kind of result as files, and in plain words."""
