"""The one place where files are found, decoded and written."""
