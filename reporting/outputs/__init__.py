"""The files and terminal text of a plan or a study."""
