"""Builds typical desktops on a private PipeWire, and compares each with and without the engine."""
