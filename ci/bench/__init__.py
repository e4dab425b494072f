"""The benchmarks. Run each from the root of the project, as in `python3 -m ci.bench.race.race --help`."""
