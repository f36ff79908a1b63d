"""A seeded, synthetic rail network of the size that the Railpro study describes."""

from flows.demo.exports import create_workspace, write_exports

__all__ = ["create_workspace", "write_exports"]
