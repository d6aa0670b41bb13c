"""Code that all packages share: errors, constants, file readers, kernels and policy conventions."""
