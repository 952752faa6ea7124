"""`QuantumSVC`, a scikit-learn classifier.

This module holds what scikit-learn's interface needs: parameters, validation and fitted attributes.
The training is in `svm`, which gives one two-class `Machine` for each pair of classes.
"""

import numbers
import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qifqipm import limits
from qifqipm._support.checks import number
from qifqipm._support.extras import require
from qifqipm._support.typing import Array, MatrixLike
from qifqipm.adapters import kernels, svm
from qifqipm.errors import InputError, InputWarning
from qifqipm.newton.protocol import Cost
from qifqipm.problem.problem import Problem
from qifqipm.results.record import Status
from qifqipm.results.result import Result

require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.utils import check_random_state
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

_KERNELS = ("linear", "rbf", "poly", "sigmoid", "precomputed")
#: About the most entries that prediction holds in one array, which is 32 MB.
_BLOCK_ENTRIES = 2**22


class QuantumSVC(ClassifierMixin, BaseEstimator):
    r"""The paper's ℓ₁ soft-margin SVM, trained by the simulated quantum interior point method.

    For rows xᵢ with labels ζᵢ = ±1 and penalties Cᵢ, it finds the weights w, the intercept t and
    the margin violations ξ that solve

    .. math::

        \begin{aligned}
        \min \quad & \tfrac12 \lVert w \rVert^2 + \sum_i C_i \xi_i \\
        \text{s.t.} \quad & \zeta_i f(x_i) \ge 1 - \xi_i, \\
        & \xi_i \ge 0.
        \end{aligned}

    Here f(x) = wᵀφ(x) + t is the decision function, and φ is the kernel's feature map. The
    multiplier of row i's margin constraint is αᵢ.

    It is used as scikit-learn's ``SVC`` is. With more than two classes, one SVM is trained for each
    pair of classes, with the signs of ``SVC``. It differs from ``SVC`` in these ways:

    - The default `kernel` is ``linear``, and `break_ties` is True by default. `tol` and `max_iter`
      apply to the interior point method, and the default `tol` is 1e-8.
    - `dual_coef_` has a row for each pair of classes, with zeros for the other classes' vectors.
    - For sparse X, `coef_` and `dual_coef_` are dense. So is `support_vectors_`, unless there are
      over 6,000 features. For a ``precomputed`` kernel, it holds rows of the kernel matrix.
    - Multipliers that are not unique are taken from the middle of their range, and not from one
      end, so there may be more support vectors.
    - Negative weights are refused, and a class with no weight is left out of `classes_`.
    - ``probability=True`` is refused. Wrap the model in ``CalibratedClassifierCV`` instead.

    As in ``SVC``, ``gamma="scale"`` ignores the weights. So with a kernel that uses `gamma`, a
    weight of 2 is not quite a repeated row, and scikit-learn's checks of that equivalence may fail.

    Parameters
    ----------
    C
        The penalty on margin violations.
    kernel, degree, gamma, coef0
        As for ``SVC``. The kernel is ``linear``, ``rbf``, ``poly``, ``sigmoid``, ``precomputed`` or
        a function of two matrices. The negative eigenvalues of an indefinite kernel matrix are set
        to zero, with a warning.
    class_weight, decision_function_shape, break_ties
        As for ``SVC``. A tied vote goes to the more confident class, unless `break_ties` is False.
    shrinking, cache_size, probability
        Accepted so that code written for ``SVC`` runs. `shrinking` and `cache_size` have no effect,
        and `probability` cannot be True.
    preset, backend, precondition, tol, max_iter, verbose
        As for `qifqipm.solve`. A `max_iter` of -1 selects the default of `qifqipm.solve`. If
        `precondition` is left at ``auto``, a preset's preconditioner takes its place.
    options
        Any other options of `qifqipm.solve`, as a dict.
    random_state
        The seed of the simulated measurements. With None, it is drawn from NumPy's global
        generator.

    Attributes
    ----------
    coef_, intercept_
        The weights w and the intercept t of each pair of classes. Only the linear kernel has
        `coef_`.
    support_, support_vectors_, n_support_
        The support vectors' indices, class by class, their rows, and their number in each class.
    dual_coef_
        αᵢζᵢ, with one row for each pair of classes and one column for each support vector.
    class_weight_, fit_status_, shape_fit_
        As for ``SVC``.
    results_, n_iter_
        The `Result` and the number of iterations of each pair of classes. A result's objective is
        the one above. Whichever program was solved, its `x` is (w, t, ξ) for the linear kernel and
        α for the others. Its residuals and history are those of the program that was solved.
    result_
        The only result, if there are two classes.
    cost_
        The total cost of all the solves.
    problems_
        The `Problem` that was solved for each pair, which can be passed to `qifqipm.resources` or
        `qifqipm.write`. It is the primal or the dual as the solver received it, so its rows may
        have been merged, shifted or scaled. Where a pair took several solves, this is the last
        problem, while `results_` counts the work of all.

    Examples
    --------
    >>> model = QuantumSVC(backend="emulator", random_state=0)
    >>> model.fit([[0], [1], [3], [4]], ["low", "low", "high", "high"]).predict([[0.5], [5]])
    array(['low', 'high'], dtype='<U4')
    >>> model.problems_
    [<Problem: n = 6, G is 4 × 6, A is 0 × 6>]
    """

    def __init__(
        self,
        C: float = 1.0,
        *,
        kernel: Any = "linear",
        degree: int = 3,
        gamma: float | str = "scale",
        coef0: float = 0.0,
        class_weight: Any = None,
        decision_function_shape: str = "ovr",
        break_ties: bool = True,
        shrinking: bool = True,
        cache_size: float = 200,
        probability: bool | str = False,
        preset: str | None = None,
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
        self.class_weight = class_weight
        self.decision_function_shape = decision_function_shape
        self.break_ties = break_ties
        self.shrinking = shrinking
        self.cache_size = cache_size
        self.probability = probability
        self.preset = preset
        self.backend = backend
        self.precondition = precondition
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.options = options
        self.random_state = random_state

    def fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> "QuantumSVC":
        """Train one SVM for each pair of classes.

        A solve that does not end as ``optimal`` gives a ``ConvergenceWarning``, and its best
        iterate is used.

        Parameters
        ----------
        X
            The training rows, dense or sparse. For a ``precomputed`` kernel, it is the square
            kernel matrix of those rows.
        y
            The class of each row.
        sample_weight
            A non-negative weight for each row. A row's penalty Cᵢ is C times its class's weight
            times its own. A row of weight 0 is left out.

        Returns
        -------
        QuantumSVC
            This estimator, fitted.
        """
        self._check_parameters()
        X, labels = validate_data(self, X, y, accept_sparse="csr", dtype=float)
        X = _canonical(X)
        check_classification_targets(labels)
        classes, weights = self._weigh(labels, sample_weight)
        svm.check_size(np.bincount(classes[weights > 0]))
        self._gamma, self._offset = self._choose_gamma(X), kernels.offsets(X)
        options, n = self._solve_options(), len(labels)
        if self.kernel == "linear":
            training = svm.train_linear(X, classes, self.C, weights, **options)
        else:
            if self.kernel == "precomputed" and X.shape != (n, n):
                raise InputError(f"the kernel matrix must be square, but has shape {X.shape}")
            gram = partial(self._gram_among, X)
            training = svm.train_kernel(
                gram, classes, self.C, weights, lambda rows: self._features(X[rows]), **options
            )
        machines = [_checked(machine) for machine in training]

        dual, support = np.zeros((len(machines), n)), np.zeros(n, bool)
        for k, machine in enumerate(machines):
            dual[k, machine.rows] = machine.dual * machine.support
            support[machine.rows] |= machine.support
        self.support_ = np.flatnonzero(support)[np.argsort(classes[support], kind="stable")]
        self.support_vectors_ = _dense_if_narrow(X[self.support_])
        self.n_support_ = np.bincount(classes[support], minlength=len(self.classes_))
        self.dual_coef_ = dual[:, self.support_]
        self.intercept_ = np.array([machine.intercept for machine in machines])
        self.results_ = [machine.result for machine in machines]
        self.__dict__.pop("problems_", None)  # of an earlier fit
        self.n_iter_ = np.array([result.iterations for result in self.results_])
        self.cost_ = sum((result.cost for result in self.results_), Cost())
        self.fit_status_ = int(any(r.status is not Status.OPTIMAL for r in self.results_))
        self.shape_fit_ = X.shape
        self._machines, self._training = machines, None if self.kernel == "linear" else X.copy()
        return self

    @cached_property
    def problems_(self) -> list[Problem]:
        """The `Problem` of each pair of classes. Dense ones are made again when first asked for."""
        check_is_fitted(self)
        return [
            m.problem(self._gram_among(self._training, m.rows))
            if callable(m.problem)
            else m.problem
            for m in self._machines
        ]

    @property
    def coef_(self) -> Array:
        """The weights w, with one row for each pair of classes. Only the linear kernel has them."""
        check_is_fitted(self)
        if self._training is not None:
            raise AttributeError("coef_ is only available with a linear kernel")
        return np.array([machine.weights for machine in self._machines])

    @property
    def result_(self) -> Result:
        """The `Result` of the training, if there are two classes. With more, use `results_`."""
        check_is_fitted(self)
        if len(self.results_) > 1:
            raise AttributeError("there is one result for each pair of classes, in results_")
        return self.results_[0]

    def decision_function(self, X: MatrixLike) -> Array:
        """Evaluate the decision function f on each row.

        Parameters
        ----------
        X
            The rows to evaluate. For a ``precomputed`` kernel, it holds their kernel values against
            all the training rows.

        Returns
        -------
        numpy.ndarray
            With two classes, f(x) for each row, which is positive for ``classes_[1]``. With more,
            there is one column for each class, which holds its votes plus a fraction that breaks
            ties. If `decision_function_shape` is ``ovo``, there is instead one column of f(x) for
            each pair of classes, which is positive for the pair's first class.
        """
        check_is_fitted(self)
        count = len(self.classes_)
        if count == 2:
            return self._in_blocks(X, lambda decisions: decisions[:, 0])
        ovo = self.decision_function_shape == "ovo"
        return self._in_blocks(X, np.asarray if ovo else partial(svm.vote, count=count))

    def predict(self, X: MatrixLike) -> Array:
        """Predict the class of each row, by a vote among the pairs of classes.

        Parameters
        ----------
        X
            The rows to classify, as for `decision_function`.

        Returns
        -------
        numpy.ndarray
            One label from ``classes_`` for each row.
        """

        def winners(decisions: Array) -> Array:
            scores = svm.vote(decisions, len(self.classes_))
            return self.classes_[(scores if self.break_ties else scores.round()).argmax(axis=1)]

        return self._in_blocks(X, winners)

    def _in_blocks(self, X: Any, use: Callable[[Array], Array]) -> Array:
        """Return what `use` makes of f(x), for one block of rows at a time to save memory.

        It is given a column for each pair of classes, with values too small to trust set to 0.
        """
        check_is_fitted(self)
        X = _canonical(validate_data(self, X, accept_sparse="csr", dtype=float, reset=False))
        kernel_width = (
            0 if self._training is None else max(self._training.shape[0], kernels.MONOMIALS)
        )
        step = _BLOCK_ENTRIES // max(kernel_width, len(self._machines)) + 1
        ties = [machine.tie for machine in self._machines]
        blocks = (
            self._scores(X[k : k + step]) + self.intercept_ for k in range(0, X.shape[0], step)
        )
        return np.concatenate([use(np.where(abs(f) < ties, 0.0, f)) for f in blocks])

    def _scores(self, X: Any) -> Array:
        """Return f(x) without the intercept, for each row and pair of classes."""
        if self._training is None:
            return X @ self.coef_.T
        gram: Any = self._gram(X, self._training)
        phi: Any = self._features(X) if any(m.expansion is None for m in self._machines) else None
        scores = [
            phi @ m.weights if m.expansion is None else gram[:, m.rows] @ m.expansion
            for m in self._machines
        ]
        return np.column_stack(scores)

    def _gram_among(self, X: Any, rows: Array) -> Array:
        """Return the kernel matrix of these training rows against themselves."""
        points = X[np.ix_(rows, rows)] if self.kernel == "precomputed" else X[rows]
        gram = self._gram(points, points)
        if gram.shape != (len(rows), len(rows)):
            raise InputError(f"the kernel matrix must be square, but has shape {gram.shape}")
        return gram

    def _gram(self, X: Any, Y: Any) -> Array:
        """Return the dense matrix of kernel values between the rows of X and the rows of Y."""
        if callable(self.kernel):
            return kernels.dense(self.kernel(_dense_if_narrow(X), _dense_if_narrow(Y))).astype(
                float
            )
        if self.kernel == "precomputed":
            return kernels.dense(X)
        if self.kernel == "rbf":
            # scikit-learn finds distances from inner products, which cancel for points far from the
            # origin. A common shift changes no distance.
            X, Y = kernels.shifted(X, self._offset), kernels.shifted(Y, self._offset)
        settings = {"gamma": self._gamma, "degree": self.degree, "coef0": self.coef0}
        with np.errstate(over="ignore"):
            return pairwise_kernels(X, Y, self.kernel, filter_params=True, **settings)

    def _features(self, X: Any) -> Array | None:
        """Return the explicit features φ of a polynomial kernel, or None if there are none."""
        if self.kernel != "poly" or not isinstance(self.degree, numbers.Integral):
            return None
        return kernels.monomials(X, int(self.degree), self._gamma, self.coef0)

    def _check_parameters(self) -> None:
        if not (callable(self.kernel) or self.kernel in _KERNELS):
            raise InputError(f"kernel must be one of {', '.join(_KERNELS)}, not {self.kernel!r}")
        if self.decision_function_shape not in ("ovr", "ovo"):
            shape = self.decision_function_shape
            raise InputError(f"decision_function_shape must be ovr or ovo, not {shape!r}")
        if self.probability and self.probability != "deprecated":  # SVC's default since 1.9
            raise InputError("for probabilities, wrap QuantumSVC in CalibratedClassifierCV")

    def _weigh(self, y: Array, sample_weight: Any) -> tuple[Array, Array]:
        """Return each row's class number and weight, and set `classes_` and `class_weight_`.

        A class whose rows all have weight 0 is left out.
        """
        labels, classes = np.unique(y, return_inverse=True)
        try:
            by_class = compute_class_weight(self.class_weight, classes=labels, y=y)
        except ValueError as error:
            raise InputError(f"class_weight cannot be used: {error}") from None
        weights = _weights("class_weight", by_class, len(labels))[classes]
        if sample_weight is not None:
            weights = weights * _weights("sample_weight", sample_weight, len(y))
        present = np.bincount(classes, weights) > 0
        if not present.all() and present.sum() < 2:
            raise InputError(
                "an SVM needs two classes, but the weights are zero in all or all but one"
            )
        self.classes_, self.class_weight_ = labels[present], by_class[present]
        return (present.cumsum() - 1)[classes], weights

    def _choose_gamma(self, X: Any) -> float:
        if self.gamma in ("scale", "auto"):
            return 1 / (X.shape[1] * (kernels.variance(X) or 1 if self.gamma == "scale" else 1))
        return number("gamma", self.gamma, "above 0, or scale or auto")

    def _solve_options(self) -> dict[str, Any]:
        seed = self.random_state
        if not isinstance(seed, numbers.Integral):
            seed = check_random_state(seed).randint(2**31)
        options = {name: getattr(self, name) for name in ("preset", "backend", "tol")}
        # An estimator cannot tell whether "auto" was chosen or is only the default. It is passed on
        # as None, so that a preset can replace it.
        options["precondition"] = None if self.precondition == "auto" else self.precondition
        options["max_iter"] = None if self.max_iter == -1 else self.max_iter
        return options | {"verbose": bool(self.verbose), "seed": seed} | (self.options or {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle a model, with defaults for whatever an earlier release did not save."""
        offset = {"_offset": np.zeros(state["n_features_in_"])} if "_machines" in state else {}
        super().__setstate__(vars(QuantumSVC()) | offset | state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self.kernel == "precomputed"
        return tags


def _canonical(X: Any) -> Any:
    """Return dense data as it is, and sparse data as a CSR copy without duplicate entries."""
    if sparse.issparse(X):
        X = sparse.csr_array(X, copy=True)
        X.sum_duplicates()
    return X


def _dense_if_narrow(X: Any) -> Any:
    """Return X as a dense array, unless it has more columns than a problem may have variables."""
    return kernels.dense(X) if X.shape[1] <= limits.VARIABLES else X


def _weights(name: str, values: Any, count: int) -> Array:
    """Return `count` finite, non-negative weights, or raise an `InputError` that gives `name`."""
    try:
        weights = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers") from None
    if weights.shape not in ((), (count,)):
        raise InputError(f"{name} must have shape ({count},), not {weights.shape}")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(f"{name} must be finite, and not negative")
    return np.broadcast_to(weights, count)


def _checked(machine: svm.Machine) -> svm.Machine:
    """Return `machine`, after a warning if its solve was not optimal or had to move limits."""
    result = machine.result
    if result.status is Status.INTERRUPTED:  # re-raised, so that Ctrl-C stops a grid search
        raise KeyboardInterrupt
    if result.status is not Status.OPTIMAL:
        message = f"the solve ended as {result.status} ({result.message}); its best iterate is used"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    elif result.limits_moved:
        warnings.warn(result.message, InputWarning, stacklevel=3)
    return machine
