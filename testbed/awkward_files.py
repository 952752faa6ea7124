"""Model and data files of any size, ordinary or awkward, for tests and for a benchmark."""

import qifqipm
from qifqipm.formats.dataset import read_dataset

SIGNATURE = "\\ LP format - for model browsing\n"
TABLE = "a,b,label\n" + "1.5,2,yes\n3,4.5,no\n" * 3


def load(path):
    return (qifqipm.read if path.suffix in (".lp", ".mps") else read_dataset)(path)


def lp(objective, rows=" c: x >= 1\n"):
    return f"Minimize\n obj: {objective}\nSubject To\n{rows}End\n"


def mps(columns, rows="", rest=""):
    return f"NAME a\nROWS\n N obj\n{rows}COLUMNS\n{columns}{rest}ENDATA\n"


def each(pattern, count):
    return "".join(map(pattern.format, range(count)))


def ordinary_lp(n):
    return lp("x0", each(" c{}:" + each(" + 1.25 x{}", 90) + " >= 1\n", n // 1000))


def ordinary_mps(n):
    return mps(each(each(" x{{0}} r{} 1.25\n", 70), n // 1000), each(" L r{}\n", 70))


#: For each format and kind, a function of about how many bytes the file is to have.
FILES = {
    ("lp", "ordinary"): ordinary_lp,
    ("lp", "one long sum"): lambda n: lp("x" + " + 2 x" * (n // 6)),
    ("lp", "a long number"): lambda n: lp(f"1.{'0' * n} x"),
    ("lp", "digits, then a comma"): lambda n: lp("1" * n + ", x"),
    ("lp", "digits, then a letter"): lambda n: lp("1" * n + "x"),
    ("lp", "carriage returns"): lambda n: lp("x") + "\r" * n,
    ("lp", "open brackets"): lambda n: lp("x + " + "a[" * (n // 2)),
    ("lp", "a long name, then a comment"): lambda n: SIGNATURE + lp(f"x + {'a' * n} \\ note"),
    ("lp", "a long name among many"): lambda n: lp("a" * n + each(" + x{}", n // 1000)),
    ("mps", "ordinary"): ordinary_mps,
    ("mps", "digits, then a letter"): lambda n: mps(f" x obj {'1' * n}x\n"),
    ("mps", "a long unknown name"): lambda n: mps(f" x {'r' * n} 1\n"),
    ("mps", "repeated headings"): lambda n: mps(" x obj 1\n", rest="RHS\n" * (n // 4)),
    ("csv", "ordinary"): lambda n: TABLE + "1.2345678,2.345678,yes\n" * (n // 23),
    ("csv", "digits, then a letter"): lambda n: TABLE + f"{'1' * (n // 20)}x,2,no\n" * 2,
    ("csv", "endless titles"): lambda n: (
        TABLE[:10] + "one more title\n" * (n // 20) + TABLE * (n // 280)
    ),
    ("csv", "two wide rows"): lambda n: ("a," * (n // 8) + "\n") * 2 + "123456789012\n" * (n // 26),
    ("svm", "ordinary"): lambda n: "1 1:0.5 7:2.5 9:1\n-1 2:0.25 7:1 8:3\n" * (n // 36),
    ("svm", "digits, then a letter"): lambda n: f"1 1:2\n-1 1:{'1' * n}x\n",
    ("svm", "a long label among many"): lambda n: f"{'a' * n} 1:1\n" + "b 1:2\n" * (n // 60),
    ("svm", "a run of accents"): lambda n: "b 1:2\na" + "\u0301\u0316" * (n // 4) + " 1:1\n",
}
