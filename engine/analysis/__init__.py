"""What every job asks of a network: scenarios, limits and EPANET's verdict."""
