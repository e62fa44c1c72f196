import numpy as np
import pandas as pd
import pytest

from tests.data.reader.files import parquet, workbook

pytestmark = pytest.mark.filterwarnings("error")


def invent(users=30, items=12, seed=0, filled=0.4, draw=lambda rng, n: rng.integers(1, 6, n)):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((users, items)) < filled, draw(rng, (users, items)), np.nan)
    index = pd.Index(np.arange(users) + 1, name="userId")
    return pd.DataFrame(values, index, np.arange(items) + 101)


def cells(frame):
    rows = frame.stack().dropna().items()
    return [[str(user), str(item), value] for (user, item), value in rows]


def numbered(frame, axes=(0, 1)):
    for axis in axes:
        frame = frame.set_axis(np.arange(frame.shape[axis]) + 1, axis=axis)
    return frame


FRAME = invent()
NAMED = FRAME.rename(index="u{}".format, columns="Film, no. {}".format)
HALVES = FRAME - 0.5
UNNAMED = FRAME.set_axis(range(12), axis=1).rename_axis(None)
RANGED = NAMED.set_axis(pd.RangeIndex(1, 31, name="user"))
LABELLED = {
    "pivot": (FRAME, FRAME.to_csv()),
    "blank corner": (FRAME, FRAME.rename_axis(None).to_csv()),
    "index before the ids": (FRAME, FRAME.reset_index().to_csv()),
    "R": (NAMED, NAMED.to_csv(sep="\t", index_label=False, na_rep="NA")),
    "names": (NAMED, NAMED.to_csv()),
    "title": (NAMED, "Our survey,,,\n\n" + NAMED.to_csv()),
    "decimal commas": (HALVES, HALVES.to_csv(sep=";", decimal=",")),
    "trailing separators": (FRAME, FRAME.to_csv(lineterminator=",\n")),
    "default header": (UNNAMED, UNNAMED.to_csv()),
    "Parquet": (NAMED, parquet(NAMED)),
    "Parquet, with a range for ids": (RANGED, parquet(RANGED)),
    "JSON lines": (NAMED, NAMED.reset_index().to_json(orient="records", lines=True)),
    "xlsx": (FRAME, workbook(a=[["user", *FRAME], *FRAME.replace(np.nan, None).itertuples()])),
}


@pytest.mark.parametrize("form", LABELLED)
@pytest.mark.parametrize("layout", [None, "wide"])
def test_a_matrix_with_ids_needs_no_option(read, form, layout):
    frame, content = LABELLED[form]
    ratings = read(content, layout=layout)
    assert ratings.to_numpy().tolist() == cells(frame)
    assert "a matrix of users by items" in ratings.attrs["read_as"]


def test_a_matrix_of_items_by_users(read):
    expected = sorted(cells(FRAME))
    assert sorted(read(FRAME.T.rename_axis("movieId").to_csv()).to_numpy().tolist()) == expected
    turned = read(FRAME.T.to_csv(), layout="wide", columns=(1, 0, 2))
    assert sorted(turned.to_numpy().tolist()) == expected


@pytest.mark.parametrize("code", [0, -1, 99])
def test_a_full_matrix_may_have_a_code(read, code):
    content = FRAME.fillna(code).to_csv()
    with pytest.raises(ValueError, match=f"matrix.*missing={code} "):
        read(content)
    assert read(content, missing=code).to_numpy().tolist() == cells(FRAME)
    with pytest.warns(UserWarning, match=f"missing={code} "):
        assert len(read(content, layout="wide")) == FRAME.size


DRAWS = {
    "stars": lambda rng, n: rng.integers(1, 6, n),
    "jokes": lambda rng, n: rng.uniform(-10, 10, n).round(2) + 0.001,
    "plays": lambda rng, n: np.ceil(rng.lognormal(2, 2, n)),
}


@pytest.mark.parametrize("shape", [(40, 7), (12, 60), (250, 30)])
@pytest.mark.parametrize(
    ("draw", "filled", "code"),
    [
        ("stars", 0.1, 0),
        ("stars", 0.5, ""),
        ("stars", 1, ""),
        ("jokes", 0.7, 99),
        ("plays", 0.3, 0),
    ],
)
@pytest.mark.parametrize(("header", "index"), [(False, False), (False, True), (True, False)])
def test_a_matrix_without_ids_is_never_three_columns(
    read, shape, draw, filled, code, header, index
):
    frame = invent(*shape, filled=filled, draw=DRAWS[draw])
    content = frame.to_csv(header=header, index=index, na_rep=str(code))
    with pytest.raises(ValueError, match=r'matrix.*layout="wide"'):
        read(content)
    expected = cells(numbered(frame, [0] if header else [0, 1]))
    assert read(content, layout="wide", missing=code).to_numpy().tolist() == expected


def test_a_first_column_that_counts_the_ratings_is_no_item(read):
    content = FRAME.set_axis(FRAME.count(axis=1)).to_csv(header=False, na_rep="99", sep=" ")
    assert read(content, layout="wide", missing=99).to_numpy().tolist() == cells(numbered(FRAME))


@pytest.mark.parametrize("order", [[0, 1], [1, 0], [2]])
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("extra", ["time", "flags", "criteria", "year and age", "features"])
@pytest.mark.parametrize("header", [False, True])
def test_further_columns_of_numbers_do_not_make_a_matrix(read, order, start, extra, header):
    rng, rows = np.random.default_rng(1), 2000
    user, item = np.divmod(rng.choice(60 * 50, rows, replace=False), 50)
    others = {
        "time": rng.integers(10**9, 2 * 10**9, (2, rows)),
        "flags": rng.random((12, rows)) < 0.1,
        "criteria": rng.integers(1, 6, (3, rows)),
        "year and age": [rng.integers(1950, 2000, rows), rng.integers(10, 80, rows)],
        "features": rng.normal(size=(25, rows)).round(2),
    }[extra]
    columns = [user + start, item + start, rng.integers(3, 6, rows), *(1 * np.array(others))]
    frame = pd.DataFrame(dict(enumerate(columns))).sort_values(order)
    frame[2] = frame[2].astype(float)
    ratings = read(frame.to_csv(header=header, index=header))
    assert ratings.astype(float).to_numpy().tolist() == frame[[0, 1, 2]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("user,A,B,C\nx,1,,3\ny,,good,2\n", {"layout": "wide"}, "line 3: the rating 'good'"),
        ("user,A,B,C\nx,1,-,3\ny,-,1,2\n", {}, 'line 2: .*missing="-"'),
        ("user,A,B,A\nx,1,,3\ny,,1,2\n", {}, "2 columns named 'A'"),
        ("user,A,B,C\nx,1,,3\n,,1,2\n", {}, "line 3: the user is missing"),
        ("user,A,B,C\nx,1,,3\ny,1,2\nz,,1,2\n", {"layout": "wide"}, "line 3 .* 3 fields"),
        ("user,A,B\nx,1,\ny,,2\n", {}, 'line 1: .*layout="wide"'),
        ("user,thing,mark,n\nx,1,4,1\nx,2,5,2\ny,1,3,1\n", {}, "no item column"),
        ("userId,101,102\n1,5,3\n2,4,1\n", {}, 'line 1 .* a header.*layout="wide"'),
        ("user,A,B,C\n", {"layout": "wide"}, "no ratings"),
        ("", {"layout": "wide"}, "no matrix"),
        ("0 5 7 9 11\n1 4 8 9\n2 1 2 3 4 5 6\n3 7 8 9 10 12\n", {}, "adjacency list"),
    ],
)
def test_broken_matrices(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_among_many_titles_some_are_usual_names_of_columns(read):
    frame = invent(items=60).rename(columns={105: "Hotel (2001)", 140: "Target (1985)"})
    assert read(frame.to_csv()).to_numpy().tolist() == cells(frame)
    long = invent(items=60).assign(item=np.arange(30) % 7 + 1, rating=3)
    assert read(long.to_csv())["item"].tolist() == long["item"].astype(str).tolist()
    with pytest.raises(ValueError, match="name the columns"):
        read(long.drop(columns="rating").to_csv())


def test_totals_are_no_users_or_items(read):
    long = pd.DataFrame(cells(NAMED), columns=["user", "item", "rating"])
    pivot = long.pivot_table("rating", "user", "item", margins=True)
    with pytest.warns(UserWarning, match="totals or means named 'All'"):
        assert sorted(read(pivot.to_csv()).to_numpy().tolist()) == sorted(cells(NAMED))


def test_one_bad_cell_does_not_hide_a_matrix(read):
    content = FRAME.to_csv(header=False, index=False, na_rep="0")
    with pytest.raises(ValueError, match="matrix"):
        read(content.replace(",0\n", ",oops\n", 1))


def test_layout_long_overrules_the_guess(read):
    content = "1,2,3,4,5\n2,1,4,3,5\n3,4,5,1,2\n1,3,2,5,4\n"
    with pytest.raises(ValueError, match='layout="long"'):
        read(content)
    assert read(content, layout="long").rating.tolist() == [3, 4, 5, 2]
