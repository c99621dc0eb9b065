"""What surrounds every page: navigation, access, sessions and links."""
