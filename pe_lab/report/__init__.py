"""`pe report`: one page of figures for one run, or for several side by side."""
