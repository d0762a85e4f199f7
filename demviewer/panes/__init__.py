"""The panes. Each watches the document, never another pane, and has `install(bench)`."""
