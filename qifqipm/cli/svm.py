"""``qifqipm svm``, which trains a linear support vector machine on a data set.

Its JSON is a saved result with these further fields:

- ``accuracy`` is the fraction of the training rows that are classified correctly.
- ``C`` is the penalty.
- ``classes`` and ``features`` hold the names of the classes and of the features.
- ``coef`` and ``intercept`` hold the weights and the intercept of each pair of classes.
- ``support`` lists the rows that are support vectors, counting from 0.
- ``pairs``, with more than two classes, holds each pair's result. The main result then has the
  worst status, the total objective and cost, and no ``x``.
"""

import argparse
import secrets
from itertools import combinations

from qifqipm.cli.flags import add_output_flags, add_solve_flags, solve_options
from qifqipm.cli.output import check_output, report

HELP = "train a linear soft-margin SVM on a LIBSVM or CSV file"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="a LIBSVM or CSV file, gzipped or not")
    parser.add_argument("--C", type=float, default=1.0, help="the penalty (default 1)")
    parser.add_argument(
        "--label",
        metavar="COLUMN",
        help="a CSV file's label column, by name or by number from 1 (default: the one called "
        "label, class or target, or the only one of text, or y, or the last)",
    )
    parser.add_argument(
        "--drop",
        action="append",
        default=[],
        metavar="COLUMN",
        help="leave out a column, by name or number, or a LIBSVM feature; may be repeated",
    )
    parser.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help=". or , where it is unclear"
    )
    add_output_flags(parser)
    add_solve_flags(parser)


def run(parsed: argparse.Namespace) -> int:
    """Train one SVM for each pair of classes, and report them together."""
    import numpy as np

    from qifqipm.adapters import svm
    from qifqipm.formats.dataset import read_dataset
    from qifqipm.results.record import Status

    check_output(parsed.output, parsed.data)
    data = read_dataset(parsed.data, parsed.label, parsed.decimal, parsed.drop)
    options = {"seed": secrets.randbits(32), "verbose": not parsed.quiet} | solve_options(parsed)
    machines = []
    for machine in svm.train_linear(data.points, data.classes, parsed.C, None, **options):
        machines.append(machine)
        if machine.result.status is Status.INTERRUPTED:
            break

    names, accuracy = data.class_names, None
    weights, intercepts = np.array([m.weights for m in machines]), [m.intercept for m in machines]
    # The accuracy needs the vote of every pair, and an interrupt may have left some untrained.
    if len(machines) == len(list(combinations(names, 2))):
        scores = svm.vote(data.points @ weights.T + intercepts, len(names))
        accuracy = float(np.mean(scores.argmax(axis=1) == data.classes))
    support = sorted({int(row) for m in machines for row in m.rows[m.support]})
    result = svm.combined_result([machine.result for machine in machines])

    record = result.to_dict() | {"accuracy": accuracy, "C": parsed.C, "classes": names}
    record |= {"features": data.feature_names, "coef": weights.tolist(), "intercept": intercepts}
    record["support"] = support
    if len(machines) > 1:
        record["pairs"] = [machine.result.to_dict() for machine in machines]
    size = "{:,} rows, {:,} features".format(*data.points.shape)
    rows = [("data", f"{size}; {data.label_name} has the classes {', '.join(names)}")]
    rows += result.summary(variables=0)
    if accuracy is not None:
        found = f"{accuracy:.2%} on the training rows, with {len(support)} support vectors"
        rows.append(("accuracy", found))
    if len(machines) == 1:
        shown = zip(data.feature_names[:10], weights[0], strict=False)
        rows += [(f"  w[{name}]", f"{value:.6g}") for name, value in shown]
        rows.append(("  intercept", f"{intercepts[0]:.6g}"))
    report(parsed, record, rows)
    return 0 if result.status is Status.OPTIMAL else 1
