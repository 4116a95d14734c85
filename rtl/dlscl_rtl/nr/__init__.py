"""The blocks of the 5G code source: its front end, and the tables that it sets up from the control word."""
