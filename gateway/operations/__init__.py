"""Each thing that a person can ask for, once. The command line and the site both call these."""
