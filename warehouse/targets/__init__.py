"""The systems that a plan is published to: files, a SQL table and Tryton."""
