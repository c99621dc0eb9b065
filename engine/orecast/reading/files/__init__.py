"""From a file on disk to a `Sheet`: archives, text, workbooks, Parquet, GSLIB and OMF."""
