"""`pe sweep`: a grid of settings and seeds, on local cores or a Dask cluster."""
