"""The built-in extensions. Each uses only what a user's file can, so each can be copied."""
