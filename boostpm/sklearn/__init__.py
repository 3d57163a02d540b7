"""boostpm as estimators of scikit-learn, which the extra `sklearn` installs."""

try:
    from sklearn.utils.validation import validate_data  # noqa: F401
except ImportError as error:
    raise ImportError(
        "boostpm.sklearn needs scikit-learn 1.6 or later: pip install --upgrade scikit-learn"
    ) from error

from ._supervised import BoostPMClassifier, BoostPMRegressor
from ._unsupervised import BoostPMDensity, BoostPMImputer

__all__ = ["BoostPMClassifier", "BoostPMDensity", "BoostPMImputer", "BoostPMRegressor"]
