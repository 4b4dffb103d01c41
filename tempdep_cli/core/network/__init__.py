"""Direct links between series, by a conditional Granger causality test.

The null hypothesis for a source y and a target x is that y's past does not help to predict x,
given the past of x and of all other series. Each target gets the additive model

    x[t] = c + Σ_j Σ_l f_jl(y_j[t − l]) + e[t],

over the series j and lags l, where each f is a natural cubic spline. A candidate is one series at
one lag, and its null hypothesis is f = 0. The input is (series, rows).

1. ``preprocessing``: standardise, weight the rows by volatility, and look for hidden drivers.
2. ``terms`` and ``design``: expand every candidate in a spline basis.
3. ``conditioning_set``: choose the target's conditioning set by forward selection.
4. ``scores`` and ``hac``: give each candidate a score test, with a heteroskedasticity- and
   autocorrelation-consistent (HAC) variance.
5. ``models`` and ``links``: repeat 3 and 4 for the spread, and combine them into a p-value a pair.
6. ``doubts``: check each link against simpler explanations. ``target`` runs 3 to 6.

Source: Granger (1969), Econometrica 37, 424–438; for the conditional form, Geweke (1984), Journal
of the American Statistical Association 79, 907–915. This combination of steps and its thresholds
are the project's own. The p-values are asymptotic, and take the selected set as given.
"""
