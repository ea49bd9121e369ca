"""The kinds of radio, and when and what they send."""
