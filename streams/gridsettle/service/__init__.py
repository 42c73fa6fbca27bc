"""The live service, put together: a worker, where its facts come from, and its web server."""
