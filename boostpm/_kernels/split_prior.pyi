class SplitPrior:
    learns: bool
    def __init__(
        self, n_variables: int, learns: bool, shared: SplitPrior | None = None
    ) -> None: ...
