"""The service that a network gives while links are closed."""
