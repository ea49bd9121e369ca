"""The editor's web server, and what it sends to the page."""
