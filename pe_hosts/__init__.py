"""The hosts: flow logic and wallets with no I/O, and the sender and receiver daemons."""
