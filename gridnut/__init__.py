"""Where nitrogen and phosphorus leave a boreal forest catchment, and what a harvest adds.

The public names are listed in `__init__.pyi`. They load on first use, which keeps start-up quick.
"""

import lazy_loader

__version__ = "0.3.1"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
