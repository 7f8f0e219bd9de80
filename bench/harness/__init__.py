"""Starting servers, loading them and counting what that costs."""
