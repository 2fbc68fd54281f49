"""How many defects remain, and may we release?

Start with `read_defects`, `forecast` and `decide`. The names in `__all__` are the public interface. They are listed in
`__init__.pyi`, and each is imported on first use, which keeps the command line quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
