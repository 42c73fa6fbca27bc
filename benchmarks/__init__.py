"""Side-by-side benchmarks. `make bench` runs them; the tests do not."""
