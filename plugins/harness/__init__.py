"""Runs Suricata and Snort on capture files, for `compare.py` and the plugins' tests."""
