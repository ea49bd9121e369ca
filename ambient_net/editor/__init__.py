"""The local web editor: `project` holds what is edited, `workspace` what is computed from it, and `web` serves both."""
