"""`QuantumSVC`, a scikit-learn classifier."""

import numbers
import warnings
from typing import Any

import numpy as np
from scipy import sparse

from qifqipm._typing import Array
from qifqipm.adapters import svm
from qifqipm.errors import InputError
from qifqipm.extras import require
from qifqipm.ipm.record import Status
from qifqipm.ipm.result import Result
from qifqipm.newton.protocol import Cost

require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

_KERNELS = ("linear", "rbf", "poly", "precomputed")


class QuantumSVC(ClassifierMixin, BaseEstimator):
    """The paper's ℓ₁ soft-margin SVM, trained by the simulated quantum interior point method.

    Several classes are handled one against one, with the signs and shapes of ``SVC``.

    Parameters
    ----------
    C
        The penalty on margin violations.
    kernel, degree, gamma, coef0
        As for ``SVC``: ``linear``, ``rbf``, ``poly``, ``precomputed`` or a function of two
        matrices. A linear machine is trained in the primal, and the others in the dual.
    backend, precondition, tol, max_iter, verbose
        As for `qifqipm.solve`.
    options
        Any other options of `qifqipm.solve`, as a dict.
    random_state
        Seeds the measurements.

    Attributes
    ----------
    coef_, intercept_
        w, for the linear kernel only, and t: one row for each pair of classes.
    support_, support_vectors_, n_support_
        The support vectors' indices, class by class, their rows, and their number in each class.
    dual_coef_
        αᵢζᵢ, with one row for each pair of classes and one column for each support vector.
    results_, result_, cost_, n_iter_
        Each pair's `Result`, the only one if there are two classes, the total cost, and each
        pair's iterations. A result's objective is ½‖w‖² + C·Σξ.
    """

    def __init__(
        self,
        C: float = 1.0,
        *,
        kernel: Any = "linear",
        degree: int = 3,
        gamma: float | str = "scale",
        coef0: float = 0.0,
        backend: Any = "auto",
        precondition: str = "auto",
        tol: float = 1e-8,
        max_iter: int | None = None,
        verbose: bool = False,
        options: dict[str, Any] | None = None,
        random_state: Any = None,
    ) -> None:
        self.C = C
        self.kernel = kernel
        self.degree = degree
        self.gamma = gamma
        self.coef0 = coef0
        self.backend = backend
        self.precondition = precondition
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.options = options
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> "QuantumSVC":
        if not (callable(self.kernel) or self.kernel in _KERNELS):
            raise InputError(f"kernel must be one of {', '.join(_KERNELS)}, not {self.kernel!r}")
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=float)
        check_classification_targets(y)
        self.classes_, classes = np.unique(y, return_inverse=True)
        svm.check_size(np.bincount(classes))
        X = X.toarray() if sparse.issparse(X) else X
        self._gamma = self._choose_gamma(X)
        if self.kernel == "linear":
            training = svm.train_linear(X, classes, self.C, **self._solve_options())
        else:
            gram = self._gram(X, X)
            if gram.shape != (len(X), len(X)):
                raise InputError(f"the kernel matrix must be square, but has shape {gram.shape}")
            training = svm.train_kernel(gram, classes, self.C, **self._solve_options())
        machines = [_checked(machine) for machine in training]

        dual, support = np.zeros((len(machines), len(X))), np.zeros(len(X), bool)
        for k, machine in enumerate(machines):
            dual[k, machine.rows] = machine.dual * machine.support
            support[machine.rows] |= machine.support
        self.support_ = np.flatnonzero(support)[np.argsort(classes[support], kind="stable")]
        self.support_vectors_ = X[self.support_]
        self.n_support_ = np.bincount(classes[support], minlength=len(self.classes_))
        self.dual_coef_ = dual[:, self.support_]
        self.intercept_ = np.array([machine.intercept for machine in machines])
        self.results_ = [machine.result for machine in machines]
        self.n_iter_ = np.array([result.iterations for result in self.results_])
        self.cost_ = sum((result.cost for result in self.results_), Cost())
        self._machines, self._training = machines, None if self.kernel == "linear" else X.copy()
        return self

    @property
    def coef_(self) -> Array:
        check_is_fitted(self)
        if self._training is not None:
            raise AttributeError("coef_ is only available with a linear kernel")
        return np.array([machine.weights for machine in self._machines])

    @property
    def result_(self) -> Result:
        check_is_fitted(self)
        if len(self.results_) > 1:
            raise AttributeError("there is one result for each pair of classes, in results_")
        return self.results_[0]

    def decision_function(self, X: Any) -> Array:
        """Return f(x) for two classes, positive for ``classes_[1]``, or a score for each class."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", dtype=float, reset=False)
        if self._training is None:
            decisions = X @ self.coef_.T + self.intercept_
        else:
            gram = self._gram(X.toarray() if sparse.issparse(X) else X, self._training)
            decisions = np.column_stack([gram[:, m.rows] @ m.dual for m in self._machines])
            decisions += self.intercept_
        count = len(self.classes_)
        return decisions[:, 0] if count == 2 else svm.vote(decisions, count)

    def predict(self, X: Any) -> Array:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]

    def _gram(self, X: Array, Y: Array) -> Array:
        if callable(self.kernel):
            return np.asarray(self.kernel(X, Y))
        if self.kernel == "precomputed":
            return X
        settings = {"gamma": self._gamma, "degree": self.degree, "coef0": self.coef0}
        return pairwise_kernels(X, Y, self.kernel, filter_params=True, **settings)

    def _choose_gamma(self, X: Array) -> float:
        if self.gamma in ("scale", "auto"):
            return 1 / (X.shape[1] * (X.var() or 1 if self.gamma == "scale" else 1))
        if isinstance(self.gamma, str) or not self.gamma > 0:
            raise InputError(f"gamma must be scale, auto or a positive number, not {self.gamma!r}")
        return self.gamma

    def _solve_options(self) -> dict[str, Any]:
        seed = self.random_state
        if not (seed is None or isinstance(seed, numbers.Integral)):
            seed = check_random_state(seed).randint(2**31)
        names = "backend", "precondition", "tol", "max_iter", "verbose"
        return {name: getattr(self, name) for name in names} | {"seed": seed} | (self.options or {})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self.kernel == "precomputed"
        return tags


def _checked(machine: svm.Machine) -> svm.Machine:
    result = machine.result
    if result.status is Status.INTERRUPTED:  # or Ctrl-C would not stop a grid search
        raise KeyboardInterrupt
    if result.status is not Status.OPTIMAL:
        message = f"the solve ended as {result.status} ({result.message}); its best iterate is used"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return machine
