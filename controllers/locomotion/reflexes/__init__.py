"""Optional reflexes: delay compensation, push recovery and stepping on stairs. They are not in the paper."""
