"""Apply to layer: the edits that put a result into the user's own layers, in their own units."""
