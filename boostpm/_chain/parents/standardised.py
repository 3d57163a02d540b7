"""A link's numeric parents, as the columns of a regression."""

from typing import NamedTuple

import numpy as np

from ..._common.types import Floats
from ..additive.terms import Input
from .features import Parents


class Standardised(NamedTuple):
    inputs: list[Input]
    spreads: Floats
    columns: Floats  # by rows; a constant one is 0


def standardise(parents: Parents, variables: list[int], form: int) -> Standardised:
    columns = parents.table.forms[form, variables]
    centres = columns.sum(axis=1) / columns.shape[1]
    columns -= centres[:, None]
    spreads = np.sqrt(np.einsum("ji,ji->j", columns, columns) / columns.shape[1])
    spreads[spreads < 1e-9] = np.inf
    columns *= 1 / spreads[:, None]
    inputs = [Input(j, form, x) for j, x in zip(variables, centres.tolist(), strict=True)]
    return Standardised(inputs, spreads, columns)
