"""The console is a page in the browser that calls the same code as the command line."""
