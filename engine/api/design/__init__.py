"""What the sizing jobs share: their keywords, the problem that these pose, and their layers."""
