"""The package's version, which a plain copy of its folder knows too."""

__version__ = "0.3.0"
