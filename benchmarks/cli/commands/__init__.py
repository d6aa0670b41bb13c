"""One module per command, each with a function `command`. Slow imports go inside that function."""
