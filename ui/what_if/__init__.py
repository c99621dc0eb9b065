"""The What-if page. Its controls and its status are also beside the Pit, Phases and Risk pages."""
