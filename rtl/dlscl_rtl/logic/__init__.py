"""Small circuits that know nothing of polar codes."""
