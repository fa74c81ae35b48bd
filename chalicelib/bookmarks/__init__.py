"""Each user's saved addresses: tags, readable copies, imports and exports."""
