"""Lines of text to rows, for files, pipes and serial lines alike."""
