"""What the reports derive from a plan: reasons, exceptions and headlines."""
