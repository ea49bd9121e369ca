"""The local web editor: `edits` change a `project`, `workspace` computes from it, and `web` serves both."""
