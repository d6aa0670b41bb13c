"""Worker processes that run jobs, on this machine or on a cluster, and their watchdog."""
