"""The routes of the OGC APIs: parse, ask the engine, answer."""
