from boostpm._common.types import Floats, Indices, Splits

from .learner import Learner

class MarginalGrower(Learner):
    def grow(self, values: Floats, rows: Indices, key: int) -> Splits: ...
