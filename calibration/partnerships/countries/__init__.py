"""Calibrating the 43 countries, and reproducing Hontelez et al. 2012."""
