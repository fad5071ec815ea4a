"""EMG features on a MicroPython board, checked by the host, with chaos and multifractal analysis.

The public names are listed in `__init__.pyi`, where editors and type checkers find them. Each is imported on
first use, so `import myochaos` is quick.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
