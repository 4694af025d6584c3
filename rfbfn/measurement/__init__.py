"""VNA files in; comparison and diagnosis out. Import each module by name: some are heavy."""
