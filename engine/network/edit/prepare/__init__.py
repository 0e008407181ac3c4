"""Prepare network: a model from as little as a line layer and a source."""
