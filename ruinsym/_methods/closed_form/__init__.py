"""The one solver for models with rational transforms: exact algebra, then roots and residues in balls."""

from ruinsym._methods.closed_form.method import ClosedForm

METHODS = (ClosedForm,)
