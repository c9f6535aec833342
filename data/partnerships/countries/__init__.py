"""The 43 countries of Hontelez et al. 2012: their published inputs, and the UN's rates."""
