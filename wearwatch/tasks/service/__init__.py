"""Running the service, and talking to one that runs. Only commands do these."""
