"""What the network's shape answers without hydraulics."""
