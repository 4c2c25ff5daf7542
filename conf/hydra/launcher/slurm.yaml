# One Slurm job for each job of a multirun. Add your site's settings on the command line:
# hydra.launcher.partition=... hydra.launcher.account=...
defaults:
  - submitit_slurm

cpus_per_task: 2 # each job runs this many threads
mem_gb: 4
timeout_min: 240
max_num_timeout: 3 # a job that runs out of time is queued again, and resumes
array_parallelism: 32
