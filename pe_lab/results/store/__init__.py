"""Output folders, the files in them, and all that reads those of earlier releases."""
