"""The problems that Check network finds."""

from ...runtime.i18n import translatable
from .field import text

SEVERITY = text("severity", translatable("Severity"), "error warning note")
CODE = text("code", translatable("Problem code"))
KIND = text("kind", translatable("Kind of problem"))
LAYER = text("layer", translatable("Layer"))
FEATURE = text("feature", translatable("Feature"))
FIELD = text("field", translatable("Field"))
PROBLEM = text("problem", translatable("Problem"))
REMEDY = text("remedy", translatable("What to do"))
