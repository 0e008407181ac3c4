"""The methods that search a design problem."""
