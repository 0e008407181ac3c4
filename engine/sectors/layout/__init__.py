"""Where the sectors are: those that a network has today, and those to build."""
