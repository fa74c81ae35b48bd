"""HTTP for every dialect: routing, parameters, access, replies and errors."""
