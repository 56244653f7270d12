"""Mass profiles -> flat records, each with the notes that belong to it."""
