"""The processes that run episodes, here or on a cluster, and the watchdog that outlives them."""
