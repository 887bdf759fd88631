"""Private fits. Every random draw goes through :mod:`posetiso.privacy.sampling`."""
