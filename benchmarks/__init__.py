"""Speed, memory and quality, measured. `make benchmark` prints the tables of docs/performance.md."""
