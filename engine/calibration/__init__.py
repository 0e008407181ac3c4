"""Makes a model agree with its gauges, and says where the data are more likely to be wrong."""
