"""The charts of the page and of the reports, and the scripts that draw them."""
