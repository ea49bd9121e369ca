"""Threads, Dask, progress, compilation, safe writing of files, and the loading of Sionna."""
