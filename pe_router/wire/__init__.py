"""The option on the wire: a fixed-offset codec, and the Scapy layers in `layers`."""
