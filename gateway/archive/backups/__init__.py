"""Backups: writing one, restoring a whole home from one, and repairing single files from one."""
