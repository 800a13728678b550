"""From the template's result to what the user is shown. Start at `result`."""
