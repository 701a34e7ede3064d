"""How extensions are declared, found, loaded and applied. The built-in ones are in extensions/."""
