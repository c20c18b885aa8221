"""`edo serve`: the threads that work the queue and serve the site."""
