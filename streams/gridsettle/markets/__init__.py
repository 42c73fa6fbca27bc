"""One plug-in for each country. The engine imports none by name: rules/plugins.py finds them."""
