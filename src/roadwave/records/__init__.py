"""Real roads: networks from GMNS, and models fitted to and tried on measured traffic."""
