from .task import DesignTask as Posed
from .task import read_task as pose

__all__ = ["Posed", "pose"]
