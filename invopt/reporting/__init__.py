"""Pages and the web app."""
