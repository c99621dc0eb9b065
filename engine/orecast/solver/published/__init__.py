"""The papers' methods, as baselines. The default method uses nothing from here."""
