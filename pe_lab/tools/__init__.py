"""Beside the experiments: the benchmark, the doctor, captures and the dissector, conformance."""
