"""A step counter for 3-axis accelerometers."""

from importlib import import_module
from typing import TYPE_CHECKING

from cpedo import methods
from cpedo._count import count_steps
from cpedo._counter import StepCounter
from cpedo._errors import CpedoError, CpedoWarning
from cpedo._result import Result

__version__ = "0.1.0"

__all__ = [
    "Bout",
    "CpedoError",
    "CpedoWarning",
    "Metrics",
    "Odometer",
    "Recording",
    "Report",
    "Result",
    "StepCounter",
    "count_file",
    "count_files",
    "count_steps",
    "methods",
    "read",
    "reference",
    "sensors",
]

if TYPE_CHECKING:
    from cpedo import reference, sensors
    from cpedo._bouts import Bout
    from cpedo._count_file import count_file
    from cpedo._count_files import count_files
    from cpedo._metrics import Metrics, Odometer
    from cpedo._report import Report
    from cpedo.files import Recording, read
else:
    # Loaded on first use, to keep `import cpedo` quick: name -> module.
    _LAZY = {
        "Bout": "cpedo._bouts",
        "Metrics": "cpedo._metrics",
        "Odometer": "cpedo._metrics",
        "Recording": "cpedo.files",
        "Report": "cpedo._report",
        "count_file": "cpedo._count_file",
        "count_files": "cpedo._count_files",
        "read": "cpedo.files",
        "reference": "cpedo.reference",
        "sensors": "cpedo.sensors",
    }

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module 'cpedo' has no attribute {name!r}")
        module = import_module(_LAZY[name])
        return module if _LAZY[name] == f"cpedo.{name}" else getattr(module, name)

    def __dir__():
        return sorted({*globals(), *_LAZY})
