"""Text, plots and files from the estimates."""
