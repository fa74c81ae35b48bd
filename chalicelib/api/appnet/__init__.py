"""App.net: filters, streams, and the posts, stars and follows that they carry."""
