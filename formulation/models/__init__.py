"""The built-in models. They are loaded by name, as the extensions are."""
