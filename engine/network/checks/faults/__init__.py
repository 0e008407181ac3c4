"""Every kind of problem that the builder and the checks report, with its remedy."""
