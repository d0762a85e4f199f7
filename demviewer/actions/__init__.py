"""What the menus, the toolbar and the keys do. Each module has `install(bench)`."""
