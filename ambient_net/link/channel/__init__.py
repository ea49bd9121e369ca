"""The channel as a scenario's links see it: between radios, and through a tag."""
