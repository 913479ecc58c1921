"""Direct-form IIR filters and cascades: the searches for their integers, and their structure."""
