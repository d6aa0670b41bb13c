"""`sirius-bench fit`: an ARMAV error model from a log or a trace."""
