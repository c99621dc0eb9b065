"""The default method, bz-anneal. Start reading at `bz_anneal.py`."""
