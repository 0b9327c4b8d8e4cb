"""The model file: its format and its checks. Each part's type lives with the code that runs it."""

from overdin.model.file import SHIPPED, Model, SecondPassModel

__all__ = ["SHIPPED", "Model", "SecondPassModel"]
