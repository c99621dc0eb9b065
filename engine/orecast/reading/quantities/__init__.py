"""How much rock and metal each row holds."""
