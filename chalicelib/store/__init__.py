"""The table, the change log, jobs, blobs and mail: all that is kept or sent through AWS."""
