"""`paper_claims` on small studies whose answers are known."""

import numpy as np
import pytest
import scipy.stats

import tomlib as tom

STABLE = "Personalisation makes quality ranking more stable"
LEAD = "Quality ranking is more efficient than popularity"
MARKET = tom.Market([1, 1], [0.9, 0.3])


def small_study(arrivals=50, runs=4):
    return tom.paper_study({"1 group": MARKET, "100 groups": MARKET}, arrivals, runs, workers=1)


def with_lead(lead):
    study = small_study()
    study["efficiency"].loc[{"ranking": "popularity"}] = 0.5
    study["efficiency"].loc[{"ranking": "quality"}] = 0.5 + lead
    return study


@pytest.mark.parametrize(
    ("scattered", "steady", "sign"), [("1 group", "100 groups", 1), ("100 groups", "1 group", -1)]
)
def test_stability_compares_the_distance_from_the_mean_run(scattered, steady, sign):
    study = small_study()
    study["counts"].loc[{"market": scattered}] = [[8, 2], [2, 8], [80, 20], [20, 80]]
    study["counts"].loc[{"market": steady}] = [[6, 4], [4, 6], [6, 4], [4, 6]]
    row = tom.paper_claims(study).loc[STABLE]
    assert row.estimate == pytest.approx(sign * (0.3 - 0.1))
    assert row.holds == (sign > 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("arrivals", "runs"), [(1, 1), (1, 2), (10, 3)])
def test_tiny_studies_give_finite_rows(arrivals, runs):
    claims = tom.paper_claims(small_study(arrivals, runs))
    assert np.isfinite(claims[["estimate", "low", "high"]]).all(axis=None)
    assert not claims.holds[STABLE]


def test_several_studies_give_students_interval_over_their_estimates():
    leads = [0.10, 0.12, 0.11, 0.15]
    row = tom.paper_claims([with_lead(lead) for lead in leads]).loc[LEAD]
    expected = scipy.stats.ttest_1samp(leads, 0).confidence_interval()
    assert [row.estimate, row.low, row.high] == pytest.approx([0.12, *expected])
    assert row.holds


def test_a_claim_must_hold_in_every_study():
    row = tom.paper_claims([with_lead(lead) for lead in [0.1] * 5 + [-0.001]]).loc[LEAD]
    assert row.low > 0
    assert not row.holds


def test_a_study_without_the_main_markets_is_refused():
    with pytest.raises(ValueError, match="study has no market '1 group', only '100 groups'"):
        tom.paper_claims(small_study().sel(market=["100 groups"]))
    with pytest.raises(ValueError, match="study must be a result of paper_study"):
        tom.paper_claims(tom.simulate(MARKET, 10, 2))
