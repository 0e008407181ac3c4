"""Steady-state hydraulics: the batch solver and EPANET, behind one interface."""
