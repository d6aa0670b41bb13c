"""Optional reflexes: delay compensation, push recovery and stumble recovery. They are not in the paper."""
