"""`hiv2sim app`: the public functions and the reports' own figures, in a browser."""
