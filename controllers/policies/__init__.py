"""Policies exported by other frameworks: a common description, its importers and its controller."""

from .controller import ExportedPolicy, load_policy

__all__ = ["ExportedPolicy", "load_policy"]
