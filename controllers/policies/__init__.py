"""Learned policies as other stacks export them: one description, several importers, and its controller."""

from .controller import ExportedPolicy, load_policy

__all__ = ["ExportedPolicy", "load_policy"]
