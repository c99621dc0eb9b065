"""Linear and integer programs for HiGHS, from the master of the bound to the exact search of a small problem."""
