"""Text, TOML and settings; and the traces, logs, CDFs and maps that a scenario names."""
