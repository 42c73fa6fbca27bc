"""A BRP's own sheets: a time, and columns that the user names as sold, bought, produced or consumed."""
