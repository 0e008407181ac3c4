"""What happens when parts of a network fail: closures, segments, their cost, and indices."""
