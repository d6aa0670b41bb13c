"""Write and read results folders."""
