"""Readers of a running measurement. Each follows the run folder, so none can hold the run up."""
