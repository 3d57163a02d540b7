import numpy as np
from numpy.typing import NDArray

from boostpm._common.types import Floats, Places, Splits

from .holdout import Holdout
from .learner import Learner

class MarginalGrower(Learner):
    def add_trees(
        self, values: Floats, weights: Floats | None, holdout: Holdout, keys: NDArray[np.uint64]
    ) -> tuple[Splits, Places, Floats, Floats]: ...
