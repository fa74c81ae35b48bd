"""What tests and benchmarks share: a site on moto, a real server, and a web to crawl."""
