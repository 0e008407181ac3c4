"""What the user sees on the desktop: map styles, menus, docks and map tools."""
