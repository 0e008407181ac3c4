"""The steps by which `build` turns layers into a network."""
