"""Carrying out a plan: the one place where the program acts on instruments."""
