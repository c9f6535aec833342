"""One scenario at many values of its keys, on shared random numbers."""
