"""FIR filters: the search for taps, and their structure."""
