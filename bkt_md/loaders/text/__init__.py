"""Tables in text files: one module for each program's header, and one reader for all rows."""
