"""Each rule alone, on one round of fitting."""

import models
import numpy as np
import oracles
import pytest
from fold_oracle import sampled_folds
from rtb.core import convert, make_surface
from rtb.core.arrays import finish
from rtb.core.conversion.fitting.fitting import Fitting
from rtb.core.conversion.options import Options
from rtb.core.conversion.preparing.pieces import centred, positive_pieces
from rtb.core.conversion.refinement import rules_for
from rtb.core.conversion.rules import DistanceRule, FoldRule, KinkRule, SizeRule, ValidityRule
from rtb.core.conversion.wanted_changes import Remedies
from rtb.core.patchwork.combining import concatenate

FLAT = make_surface([[9, 0, 0], [13, 0, 0], [9, 1, 0]])


def fitted(source, degree, /, **options):
    fitting = Fitting(positive_pieces(centred(source)), Options(**{"continuity": "c0", **options}))
    fitting.degrees[:] = degree
    finish(fitting.update())
    return fitting


def asked(rule, fitting, *arguments):
    remedies = Remedies.none(fitting)
    finish(rule(fitting, *arguments).check(np.ones(len(fitting.degrees), bool), remedies))
    return remedies


@pytest.mark.parametrize(
    ("options", "rules"),
    [
        ({"degree": 4, "continuity": "g1"}, []),
        ({"tolerance": 1}, [DistanceRule, FoldRule]),
        ({"tolerance": 1, "continuity": "c1"}, [DistanceRule, KinkRule, FoldRule]),
        ({"max_size": 1}, [SizeRule]),
        ({"valid_elements": True}, [FoldRule, ValidityRule]),
    ],
)
def test_the_options_choose_the_rules(options, rules):
    assert [type(rule) for rule in rules_for(fitted(FLAT, 4, **options))] == rules


@pytest.mark.parametrize(("highest", "degrees", "split"), [(9, [4, 5], 0), (4, [4, 4], 1)])
def test_distance_raises_the_degree_and_then_splits(highest, degrees, split):
    fitting = fitted(concatenate([FLAT, models.example1()]), 4, tolerance=1e-2, max_degree=highest)
    fitting.forecast(np.arange(2))
    remedies = asked(DistanceRule, fitting)
    assert (remedies.degrees.tolist(), remedies.sides.sum(axis=1).tolist()) == (degrees, [0, split])


def test_a_kink_above_the_angle_raises_the_degree():
    source = models.sphere()
    fitting = fitted(source, 4, tolerance=1, continuity="g1", angle=1e-3)
    kink = oracles.kinks(fitting.surface()).max()
    assert (asked(KinkRule, fitting, 0.9 * kink).degrees == 5).all()
    assert (asked(KinkRule, fitting, 1.1 * kink).degrees == 4).all()


def test_a_crease_is_no_kink():
    roof = make_surface([[(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(1, 0, 0), (0, 0, 0), (0, -1, 1)]])
    remedies = asked(KinkRule, fitted(roof, 1, tolerance=1, continuity="g1"), 0.1)
    assert (remedies.degrees.tolist(), remedies.sides.any()) == ([1, 1], False)


def test_a_fold_is_refined_though_the_distance_holds():
    source = concatenate([FLAT, models.example1()])
    assert sampled_folds(source, convert(source, 5).surface).tolist() == [False, True]
    fitting = fitted(source, 5, tolerance=10)
    assert asked(DistanceRule, fitting).degrees.tolist() == [5, 5]
    remedies = asked(FoldRule, fitting)
    assert remedies.refit or remedies.degrees.tolist() == [5, 6]
    assert remedies.degrees[0] == 5


def test_size_halves_just_the_long_sides():
    assert asked(SizeRule, fitted(FLAT, 2), 3.0).sides.tolist() == [[True, True, False]]


def test_validity_splits_a_sliver_that_does_not_fold():
    bent = [(0, 0, 0), (2, 1, 0), (4, 0, 0), (1, 0.55, 0), (3, 0.55, 0), (2, 0.1, 0)]
    crescent = make_surface(np.add(bent, [(0, 0, 0)] * 3 + [(0, 0, 0.5)] * 2 + [(0, 0, 0)]))
    fitting = fitted(concatenate([FLAT, crescent]), 2, degree=2, valid_elements=True)
    assert not finish(fitting.folds(np.ones(2, bool))).any()
    assert asked(ValidityRule, fitting).sides.sum(axis=1).tolist() == [0, 1]


def test_an_exact_piece_that_still_fails_gives_up_c1_round_its_corners():
    row = [[(x, 0, 0), (x + 1, 0, 0), (x, 1, 0)] for x in range(4)]
    row += [[(x + 1, 1, 0), (x, 1, 0), (x + 1, 0, 0)] for x in range(4)]
    fitting = fitted(make_surface(row), 3, tolerance=1, continuity="c1")
    assert fitting.c1_joins.sum() == 7
    for is_new in (True, False):
        remedies = Remedies.none(fitting)
        assert not remedies.improve_normals(np.arange(8) == 0).any()
        assert (remedies.refit, fitting.c1_joins.sum()) == (is_new, 4)


def test_a_fit_keeps_the_joins_of_its_source_whatever_its_shape():
    fitting = fitted(models.half_ball(), 1, tolerance=10, continuity="g1")
    assert fitting.surface().topology is fitting.pieces.cells.topology
