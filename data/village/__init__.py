"""Inputs of the village model (Fryer et al. 2015)."""

TABLE_S2 = "Fryer et al. 2015, Table S2"
