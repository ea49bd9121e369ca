"""What an LTE cell always sends: synchronisation signals, reference signals (CRS) and the broadcast channel.

It covers FDD with the normal cyclic prefix, in NumPy alone. Recordings confirm the rules for ports 0 and 1 in the six
central resource blocks. Wider carriers and ports 2 and 3 follow the same rules, but no recording has checked them.
"""
