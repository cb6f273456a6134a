"""Where fits run: in processes on this computer, or on a Dask cluster."""
