"""Choose safety margins and redesign rules by simulating the future test.

The names in `__init__.pyi` are the public API; everything else is private. They load on first
use, so that the command line starts quickly.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
