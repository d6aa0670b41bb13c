"""The measurements of `sirius-bench speed`. Every target is a ratio of two figures from the same run."""
