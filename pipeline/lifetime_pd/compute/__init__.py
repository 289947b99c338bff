"""Where work is done, and with how much: on this machine's threads, or on a Dask cluster."""
