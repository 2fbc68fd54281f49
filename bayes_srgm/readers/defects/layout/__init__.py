"""What kind of table this is, and which column plays which part, judged by names and content together."""
