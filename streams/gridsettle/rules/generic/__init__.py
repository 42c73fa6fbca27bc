"""The designs that belong to no country, laid out as a plug-in is."""
