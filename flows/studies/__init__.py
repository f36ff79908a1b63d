"""Questions about a plan or a history. A study publishes nothing."""
