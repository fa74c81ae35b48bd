from chalicelib.newsletters import automatic, consent, directory, importing, sending, signup

__all__ = ["automatic", "consent", "directory", "importing", "sending", "signup"]
