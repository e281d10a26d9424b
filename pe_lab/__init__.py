"""The lab: scenarios, the testbed, both engines, theory, results, reports and the CLI."""
