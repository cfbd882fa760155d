"""The optional tables become what is known of each store's shelf and calendar."""
