"""Desktops that people have, for comparing each with itself without the engine."""
