"""The system model: channels, rates and precoders. Imports nothing else of ours."""
