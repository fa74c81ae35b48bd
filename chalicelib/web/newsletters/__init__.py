"""The public pages of newsletters. A GET changes nothing: mail scanners follow every link."""
