"""What every package shares: errors, constants, file readers, the compiler and a policy's conventions."""
