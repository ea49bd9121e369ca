"""The receiver's samples in a user's hands: captures, their export, and detectors that work on them."""
