"""What the user asks for, from the command line or the API, checked and parsed."""
