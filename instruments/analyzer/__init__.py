"""What the drivers of all parameter analyzers share: everything but the commands themselves."""
