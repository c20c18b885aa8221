"""Logins and tokens: who may use the site and the API."""
