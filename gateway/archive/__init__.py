"""Keeping documents: retention, holds, proof, backup and destruction."""
