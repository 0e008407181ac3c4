"""Where new isolation valves most cut the water that breaks lose in a year."""
