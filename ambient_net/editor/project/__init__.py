"""A scenario and its floor plans while they are edited: their texts, their history and their files."""
