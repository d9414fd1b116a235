"""Recognise regressors as lags, lagged changes or lagged levels along a given order of the rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstrap_econ.numerics.arrays import Array

#: A lag equals an earlier outcome, and a change the difference of two. A level grows by a multiple
#: of an earlier outcome.
LAG, CHANGE, LEVEL = range(3)
_PROBES, _LONGEST = 48, 13
# The rows after a move of a tied outcome that are probed, which show that many lags.
_AFTER_A_MOVE = 4
# A level that shows in a quarter of the rows escapes this many pairs once in 100,000 times.
_SCREENED_PAIRS = 48
_SINGLE_PRECISION = 3e-7


@dataclass(frozen=True)
class Relation:
    """How a column depends on the outcome `order` periods earlier, in a `share` of the rows."""

    column: int
    kind: int
    order: int
    scale: float = 1.0
    share: float = 1.0


@dataclass(frozen=True, eq=False)
class Ordering:
    """Some `rows` in order, with a mark on each that follows the one before it in its unit."""

    rows: Array
    linked: Array

    @classmethod
    def within(cls, rows: Array, units: Array | None, periods: Array | None = None) -> Ordering:
        """Sort rows by unit and, if the periods are given, by period."""
        keys = [key[rows] for key in (periods, units) if key is not None]
        rows = rows[np.lexsort(keys)] if keys else rows
        linked = np.arange(len(rows)) > 0
        if units is not None:
            linked[1:] = units[rows[1:]] == units[rows[:-1]]
        return cls(rows, linked)

    @cached_property
    def depth(self) -> Array:
        """The number of rows that precede each one without a break."""
        places = np.arange(len(self.rows))
        return places - np.maximum.accumulate(np.where(self.linked, 0, places))

    def moves(self, endog: Array) -> Array:
        """Mark the rows whose outcome differs from that of the row before."""
        outcomes = endog[self.rows]
        return self.linked & (outcomes != np.roll(outcomes, 1))

    def moving(self, endog: Array) -> Ordering:
        """Leave out the runs of linked rows whose outcome never changes."""
        runs = np.cumsum(~self.linked)
        kept = np.bincount(runs, self.moves(endog))[runs] > 0
        return Ordering(self.rows[kept], self.linked[kept])


class Columns:
    """An outcome, and the `columns` of (k, n) regressors that might be built from its past."""

    def __init__(self, endog: Array, exog: Array, rounding: float = 0.0) -> None:
        self.endog, self.exog = endog, exog
        step = max(1, len(endog) // 199) | 1
        if np.count_nonzero(endog[::step] != endog[0]) < 20:
            # A rare event may be missing from a small sample.
            step = max(1, len(endog) // 4999) | 1
        outcomes, values = np.sort(endog[::step]), exog[:, ::step]
        #: About the chance that two outcomes are equal.
        self.ties = float(
            (outcomes.searchsorted(outcomes, "right") - outcomes.searchsorted(outcomes) - 1).mean()
        ) / len(outcomes)
        self.binary = ((values == 0) | (values == 1)).all(axis=1)
        usable = (values != values[:, :1]).any(axis=1) & ~self.binary
        if not np.count_nonzero(outcomes * (outcomes - 1)):
            usable |= self.binary & ~values.all(axis=1)
        self.columns = np.flatnonzero(usable)
        both = np.vstack([outcomes, values])
        with np.errstate(over="ignore"):
            single = (both.astype(np.float32) == both).all(axis=1) & (both != both.round()).any(1)
        size = np.abs(both).max(axis=1)
        self.precision = np.where(single[0] | single[1:], _SINGLE_PRECISION, 1e-14)
        spread = outcomes[-1] - outcomes[0]
        self.tolerance = (1e-9 + rounding) * spread + self.precision * size[0]
        self.level_tolerance = 4 * self.precision * size[1:]
        # A change in single precision has the rounding error of the levels that it came from.
        self.slack = np.where(self.precision == _SINGLE_PRECISION, 1e-4 * (self.ties < 0.01), 1e-9)

    def related(self, ordering: Ordering, longest: int = _LONGEST) -> list[Relation]:
        """Return the relation, if any, that each column shows in most of some probed rows."""
        tied, probes = self.ties >= 0.01, _PROBES
        ordering = ordering.moving(self.endog) if tied else ordering
        rows, depth, columns = ordering.rows, ordering.depth, self.columns
        places = np.flatnonzero(depth)
        if tied and len(places) and (moved := ordering.moves(self.endog))[places].mean() < 0.6:
            # A persistent outcome shows its lags only where it has just moved.
            recent = np.convolve(moved, np.ones(_AFTER_A_MOVE))[places] > 0
            places, probes = places[recent], 2 * _PROBES
        if len(places) < 5 or not len(columns):
            return []
        if len(places) > probes:
            # Multiples of the golden ratio fall in step with no length of panel.
            places = places[np.unique((np.arange(probes) * 0.618034 % 1 * len(places)).astype(int))]
        longest = min(longest, int(depth[places].max()))
        orders = np.arange(longest + 2)[:, None]
        past = np.where(
            orders <= depth[places], self.endog[rows.take(places - orders, mode="clip")], np.nan
        )
        now, before = (self.exog[columns[:, None], rows[places - lag]][:, None] for lag in (0, 1))
        lags, changes, growth = past[1:-1], past[1:-1] - past[2:], now - before
        ratios = np.sort(growth / np.where(lags != 0, lags, np.nan), axis=2)
        scales = np.take_along_axis(
            ratios, (ratios == ratios).sum(2, keepdims=True) // 2 % len(places), 2
        )
        tolerance, slack, rounding = (
            each[columns, None, None] for each in (self.tolerance, self.slack, self.level_tolerance)
        )
        matches = np.array(
            [
                np.abs(now - lags) <= tolerance,
                np.abs(now - changes) <= 2 * tolerance,
                np.abs(growth - scales * lags) <= rounding + slack * np.abs(growth),
            ]
        )
        matches[LEVEL] &= np.abs(growth) > 30 * rounding
        if matches.sum(axis=3).max() < 5:
            return []
        # Where an outcome repeats, a match says nothing about the order of the lag.
        moves = (past[:-2] != lags) & (lags == lags)
        telling = np.array([moves, (changes != 0) & (changes == changes), moves & (lags != 0)])
        hits = (matches & telling[:, None]).sum(axis=3)
        shares = hits / telling.sum(axis=2).clip(1)[:, None]
        if tied:
            # A column of zeros matches wherever an outcome leaves zero, so all the probes count.
            known = np.array([lags == lags, changes == changes, lags == lags]).sum(axis=2)
            overall = matches.sum(axis=3) / known.clip(1)[:, None]
            overall[LEVEL] = shares[LEVEL]
            shares = overall * ((shares >= 0.6) & (hits >= np.where(overall == 1, 5, 12)))
            shares *= overall >= 0.6
        else:
            shares *= (shares >= 0.3) & (hits >= 5)
        found = []
        for place in np.flatnonzero(shares.any(axis=(0, 2))).tolist():
            kind, lag = divmod(int(shares[:, place].argmax()), longest)
            scale = float(scales[place, lag, 0]) if kind == LEVEL else 1.0
            relation = Relation(int(columns[place]), kind, lag + 1, scale)
            if confirmed := self._confirmed(relation, ordering):
                found.append(confirmed)
        return found

    def _confirmed(self, relation: Relation, ordering: Ordering) -> Relation | None:
        """Measure a relation on many rows, and drop it if chance could explain it."""
        head = Ordering(ordering.rows[:2000], ordering.linked[:2000])
        column, kind, order, scale = relation.column, relation.kind, relation.order, relation.scale
        if kind == LEVEL:
            known, match = self.holds(relation, head, 100.0)
            places = np.flatnonzero(known & match)
            source = self.endog[head.rows[places - order]]
            if not source.any():
                return None
            scale = float(
                np.diff(self.exog[column, head.rows])[places - 1] @ source / (source @ source)
            )
        known, match = self.holds(Relation(column, kind, order, scale), head)
        if not known.any():
            return None
        share = float(match[known].mean())
        # The same comparison with the outcomes of the wrong periods shows the rate by chance.
        chance = max(
            float(self.holds(Relation(column, kind, order + shift, scale), head)[1][known].mean())
            for shift in (-1, 1)
        )
        surplus = (share - chance) * known.sum()
        if self.ties < 0.01 and chance < 0.1:
            convincing = share >= 0.3 and surplus >= 4
        else:
            exact = kind == LAG and share == 1 and known.sum() >= 40
            convincing = 1 - share <= 0.35 * (1 - chance) and surplus >= (5 if exact else 12)
        return Relation(column, kind, order, scale, share) if convincing else None

    def holds(
        self, relation: Relation, ordering: Ordering, leeway: float = 1.0
    ) -> tuple[Array, Array]:
        """Return the masks of the ordered rows that can show a relation, and of those that do."""
        column, kind, order = relation.column, relation.kind, relation.order
        values, outcomes = self.exog[column, ordering.rows], self.endog[ordering.rows]
        source, tolerance = np.roll(outcomes, order), self.tolerance[column]
        if kind == CHANGE:
            source, tolerance = source - np.roll(outcomes, order + 1), 2 * tolerance
        elif kind == LEVEL:
            values, source = values - np.roll(values, 1), relation.scale * source
            tolerance = self.level_tolerance[column] + self.slack[column] * np.abs(values).max()
        known = ordering.depth >= order + (kind == CHANGE)
        return known, np.abs(values - source) <= leeway * tolerance

    def recurring(self, rows: Array, among: Array | None = None) -> list[Relation]:
        """
        Return the lags and levels that the values alone suggest, whatever the rows' order.

        A lag equals some row's outcome, and a level plus the outcome equals some row's level.
        """
        probes = rows[:: max(1, len(rows) // 24) | 1]
        outcomes, columns = np.sort(self.endog[rows] if among is None else among), self.columns[:60]
        values = self.exog[columns[:, None], probes]
        shares = (_distance(outcomes, values) <= self.tolerance[columns, None]).mean(axis=1)
        kinds = np.full(len(columns), LAG)
        if self.ties < 0.01:
            tolerance = (self.level_tolerance + self.tolerance)[columns]
            for place in np.flatnonzero(self._may_be_level(columns, rows) & (shares < 0.25)):
                levels = np.sort(self.exog[columns[place], rows])
                distance = _distance(levels, values[place] + self.endog[probes])
                kinds[place], shares[place] = LEVEL, np.mean(distance <= tolerance[place])
        return [
            Relation(int(columns[place]), int(kinds[place]), 1, 1.0, float(shares[place]))
            for place in np.argsort(-shares, kind="stable")
            if shares[place] >= 0.25
        ]

    def _may_be_level(self, columns: Array, rows: Array) -> Array:
        """
        Screen for columns whose value plus the outcome recurs, without sorting all the `rows`.

        Two random sets of m of the n rows hold about m^2 / n pairs of a row and its successor.
        """
        earlier = later = rows
        if (size := int(np.sqrt(_SCREENED_PAIRS * len(rows)))) < len(rows) // 4:
            rng = np.random.default_rng(0)
            earlier, later = (rng.choice(rows, size, replace=False) for _ in range(2))
        values = self.exog[columns[:, None], np.concatenate([earlier, later])]
        values[:, : len(earlier)] += self.endog[earlier]
        values.sort(axis=1)
        tolerance = (self.level_tolerance + self.tolerance)[columns, None]
        return (values[:, 1:] - values[:, :-1] <= tolerance).any(axis=1)

    def chain(self, relation: Relation, units: Array | None) -> Ordering | None:
        """Order the rows by matching the values of a first lag or level, if they form chains."""
        wanted, nobs = self.exog[relation.column], len(self.endog)
        offered, tolerance = self.endog, self.tolerance[relation.column]
        if relation.kind == LEVEL:
            offered = wanted + offered
            tolerance = tolerance + self.level_tolerance[relation.column]
        # Sorted together, a value lies beside its match. Three equal values are ambiguous.
        values, owners = np.concatenate([offered, wanted]), np.zeros(2 * nobs, dtype=np.intp)
        if units is not None:
            owners = np.tile(units, 2)
        order = np.lexsort([values, owners])
        close = (np.diff(values[order]) <= tolerance) & (np.diff(owners[order]) == 0)
        alone = close & ~np.r_[False, close[:-1]] & ~np.r_[close[1:], False]
        first, second = np.sort([order[:-1][alone], order[1:][alone]], axis=0)
        pairs = (first < nobs) & (second >= nobs) & (second != first + nobs)
        origin = np.arange(nobs)
        origin[second[pairs] - nobs] = first[pairs]
        depth = (origin != np.arange(nobs)).astype(np.intp)
        for _ in range(nobs.bit_length()):
            depth, origin = depth + depth[origin], origin[origin]
        if depth.max() >= nobs or 4 * np.count_nonzero(depth) < nobs:
            return None
        return Ordering.within(np.arange(nobs), origin, depth)

    def error_correction(self, ordering: Ordering, others: Array) -> list[Relation]:
        """
        Find a term such as y_(t-1) - b x_(t-1) in a regression of the change in y on that in x.

        Its change is an exact linear function of the previous row's outcome and `others`.
        """
        places = np.flatnonzero(ordering.linked[: 3 * len(others) + 30])
        if not 2 <= len(others) <= 30 or len(places) < 2 * len(others) + 8 or self.ties >= 0.01:
            return []
        now, before = (self.exog[others[:, None], ordering.rows[places - lag]] for lag in (0, 1))
        outcomes = self.endog[ordering.rows[places - 1]]

        def fit(target: Array, sources: Array) -> Array | None:
            sources, target = sources - sources.mean(1, keepdims=True), target - target.mean()
            units = np.abs(sources).max(axis=1).clip(1e-300)
            slopes = np.linalg.lstsq(sources.T / units, target, rcond=1e-10)[0] / units
            error = np.abs(target - slopes @ sources).max()
            return slopes if error < self.slack[others].max() * 10 * np.abs(target).max() else None

        if fit(outcomes, np.vstack([now, before])) is None:
            return []
        found = []
        for place, column in enumerate(others.tolist()):
            growth = now[place] - before[place]
            slopes = fit(growth, np.vstack([outcomes, np.delete(before, place, axis=0)]))
            if slopes is not None and abs(slopes[0]) * np.ptp(outcomes) > 0.01 * np.ptp(growth):
                found.append(Relation(column, LEVEL, 1, float(slopes[0])))
        return found

    def echoes(self, ordering: Ordering) -> list[int]:
        """Return the columns that rise and fall with the previous outcome, as its functions do."""
        places = np.flatnonzero(ordering.depth[:400] >= 2)
        rows = ordering.rows
        moves = np.sign(self.endog[rows[places - 1]] - self.endog[rows[places - 2]])
        now, before = (self.exog[self.columns[:, None], rows[places - lag]] for lag in (0, 1))
        agreement = np.sign(now - before) * moves
        counts = np.abs(agreement).sum(axis=1)
        # Two trends agree too, so the moves must go both ways.
        both_ways = np.minimum(*((np.abs(agreement) @ (moves == s)) for s in (-1, 1))) >= 10
        return self.columns[both_ways & (np.abs(agreement.sum(axis=1)) >= 0.9 * counts)].tolist()


def _distance(ordered: Array, values: Array) -> Array:
    """Return the distance from each value to the nearest of some sorted ones."""
    places = ordered.searchsorted(values)
    return np.abs(ordered.take([places - 1, places], mode="clip") - values).min(axis=0)
