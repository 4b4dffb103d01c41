"""The works that a methods section may cite, and a record of those that one has cited."""

from dataclasses import dataclass, field

_JASA = "Journal of the American Statistical Association"
_JRSS_B = "Journal of the Royal Statistical Society, Series B"
REFERENCES = {
    "Bartlett, 1946": "Bartlett, M. S. (1946). On the theoretical specification and sampling "
    "properties of autocorrelated time-series. Supplement to the Journal of the Royal Statistical "
    "Society, 8, 27–41.",
    "Benjamini and Heller, 2008": "Benjamini, Y., and Heller, R. (2008). Screening for partial "
    "conjunction hypotheses. Biometrics, 64, 1215–1222.",
    "Benjamini and Hochberg, 1995": "Benjamini, Y., and Hochberg, Y. (1995). Controlling the false "
    f"discovery rate: a practical and powerful approach to multiple testing. {_JRSS_B}, 57, "
    "289–300.",
    "Benjamini and Yekutieli, 2001": "Benjamini, Y., and Yekutieli, D. (2001). The control of the "
    "false discovery rate in multiple testing under dependency. Annals of Statistics, 29, "
    "1165–1188.",
    "Besag and Clifford, 1991": "Besag, J., and Clifford, P. (1991). Sequential Monte Carlo "
    "p-values. Biometrika, 78, 301–304.",
    "Box and Cox, 1964": "Box, G. E. P., and Cox, D. R. (1964). An analysis of transformations. "
    f"{_JRSS_B}, 26, 211–252.",
    "Cameron et al., 2008": "Cameron, A. C., Gelbach, J. B., and Miller, D. L. (2008). "
    "Bootstrap-based improvements for inference with clustered errors. Review of Economics and "
    "Statistics, 90, 414–427.",
    "Chatterjee, 2021": f"Chatterjee, S. (2021). A new coefficient of correlation. {_JASA}, 116, "
    "2009–2022.",
    "Chwialkowski and Gretton, 2014": "Chwialkowski, K., and Gretton, A. (2014). A kernel "
    "independence test for random processes. International Conference on Machine Learning.",
    "Chwialkowski et al., 2014": "Chwialkowski, K., Sejdinovic, D., and Gretton, A. (2014). A wild "
    "bootstrap for degenerate kernel tests. Advances in Neural Information Processing Systems.",
    "Fligner and Killeen, 1976": "Fligner, M. A., and Killeen, T. J. (1976). Distribution-free "
    f"two-sample tests for scale. {_JASA}, 71, 210–213.",
    "Freedman and Lane, 1983": "Freedman, D., and Lane, D. (1983). A nonstochastic interpretation "
    "of reported significance levels. Journal of Business & Economic Statistics, 1, 292–298.",
    "Geweke, 1984": "Geweke, J. F. (1984). Measures of conditional linear dependence and feedback "
    f"between time series. {_JASA}, 79, 907–915.",
    "Glejser, 1969": f"Glejser, H. (1969). A new test for heteroskedasticity. {_JASA}, 64, "
    "316–323.",
    "Granger, 1969": "Granger, C. W. J. (1969). Investigating causal relations by econometric "
    "models and cross-spectral methods. Econometrica, 37, 424–438.",
    "Gretton et al., 2005": "Gretton, A., Bousquet, O., Smola, A., and Schölkopf, B. (2005). "
    "Measuring statistical dependence with Hilbert-Schmidt norms. Algorithmic Learning Theory, "
    "63–77.",
    "Haufe et al., 2013": "Haufe, S., Nikulin, V. V., Müller, K.-R., and Nolte, G. (2013). A "
    "critical assessment of connectivity measures for EEG data: a simulation study. NeuroImage, "
    "64, 120–133.",
    "Holm, 1979": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics, 6, 65–70.",
    "Künsch, 1989": "Künsch, H. R. (1989). The jackknife and the bootstrap for general stationary "
    "observations. Annals of Statistics, 17, 1217–1241.",
    "Liu and Xie, 2020": "Liu, Y., and Xie, J. (2020). Cauchy combination test: a powerful test "
    f"with analytic p-value calculation under arbitrary dependency structures. {_JASA}, 115, "
    "393–402.",
    "Ljung and Box, 1978": "Ljung, G. M., and Box, G. E. P. (1978). On a measure of lack of fit in "
    "time series models. Biometrika, 65, 297–303.",
    "MacKinnon and White, 1985": "MacKinnon, J. G., and White, H. (1985). Some "
    "heteroskedasticity-consistent covariance matrix estimators with improved finite sample "
    "properties. Journal of Econometrics, 29, 305–325.",
    "Nichols and Holmes, 2002": "Nichols, T. E., and Holmes, A. P. (2002). Nonparametric "
    "permutation tests for functional neuroimaging: a primer with examples. Human Brain Mapping, "
    "15, 1–25.",
    "Robert and Escoufier, 1976": "Robert, P., and Escoufier, Y. (1976). A unifying tool for "
    "linear multivariate statistical methods: the RV-coefficient. Applied Statistics, 25, 257–265.",
    "Shen et al., 2020": "Shen, C., Priebe, C. E., and Vogelstein, J. T. (2020). From distance "
    f"correlation to multiscale graph correlation. {_JASA}.",
    "Shen et al., 2024": "Shen, C., Chung, J., Mehta, R., Xu, T., and Vogelstein, J. T. (2024). "
    "Independence testing for temporal data. Transactions on Machine Learning Research.",
    "Simes, 1986": "Simes, R. J. (1986). An improved Bonferroni procedure for multiple tests of "
    "significance. Biometrika, 73, 751–754.",
    "Spirtes et al., 2000": "Spirtes, P., Glymour, C., and Scheines, R. (2000). Causation, "
    "Prediction, and Search. MIT Press.",
    "Stock and Watson, 2005": "Stock, J. H., and Watson, M. W. (2005). Implications of dynamic "
    "factor models for VAR analysis. NBER Working Paper 11467.",
    "Székely and Rizzo, 2014": "Székely, G. J., and Rizzo, M. L. (2014). Partial distance "
    "correlation with methods for dissimilarities. Annals of Statistics, 42, 2382–2412.",
    "Tippett, 1931": "Tippett, L. H. C. (1931). The Methods of Statistics. Williams and Norgate.",
    "Welch, 1947": "Welch, B. L. (1947). The generalization of ‘Student’s’ problem when several "
    "different population variances are involved. Biometrika, 34, 28–35.",
    "Winkler et al., 2014": "Winkler, A. M., Ridgway, G. R., Webster, M. A., Smith, S. M., and "
    "Nichols, T. E. (2014). Permutation inference for the general linear model. NeuroImage, 92, "
    "381–397.",
    "Winkler et al., 2016": "Winkler, I., Panknin, D., Bartz, D., Müller, K.-R., and Haufe, S. "
    "(2016). Validity of time reversal for testing Granger causality. IEEE Transactions on Signal "
    "Processing, 64, 2746–2760.",
    "Wooldridge, 1990": "Wooldridge, J. M. (1990). A unified approach to robust, regression-based "
    "specification tests. Econometric Theory, 6, 17–43.",
    "Zalesky et al., 2010": "Zalesky, A., Fornito, A., and Bullmore, E. T. (2010). Network-based "
    "statistic: identifying differences in brain networks. NeuroImage, 53, 1197–1207.",
}


@dataclass
class Citations:
    """Called with keys of ``REFERENCES``, returns their citation and remembers them."""

    _cited: set[str] = field(default_factory=set)

    def __call__(self, *keys: str) -> str:
        self._cited.update(keys)
        return f"({'; '.join(keys)})"

    def references(self) -> list[str]:
        """The works that were cited, in order of their authors."""
        return sorted(REFERENCES[key] for key in self._cited)
