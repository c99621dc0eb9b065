"""The workspace: deposits and runs in one DuckDB file."""
