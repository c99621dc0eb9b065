"""Block model files, read through DuckDB."""
