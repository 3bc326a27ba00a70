"""Jobs on the user's executor: threads, processes, Dask or Slurm."""
