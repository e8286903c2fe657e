"""The publications that methods and formulas cite, by first author and year."""

from fourfold.core.text import Prose

ABDULLAH_1979: Prose = (
    "Abdullah MA (1979). Classification Errors in the Analysis of Fourfold Tables. PhD thesis, Oregon State University."
)
AGRESTI_2000: Prose = (
    "Agresti A, Caffo B (2000). Simple and effective confidence intervals for proportions and differences of "
    "proportions result from adding two successes and two failures. The American Statistician 54, 280–288."
)
AGRESTI_2001: Prose = (
    "Agresti A, Min Y (2001). On small-sample confidence intervals for parameters in discrete distributions. "
    "Biometrics 57, 963–971."
)
ALTMAN_1998: Prose = "Altman DG (1998). Confidence intervals for the number needed to treat. BMJ 317, 1309–1312."
ARMITAGE_1955: Prose = (
    "Armitage P (1955). Tests for linear trends in proportions and frequencies. Biometrics 11, 375–386."
)
ASSAKUL_1967: Prose = (
    "Assakul K, Proctor CH (1967). Testing independence in two-way contingency tables with data subject to "
    "misclassification. Psychometrika 32, 67–76."
)
BAPTISTA_1977: Prose = (
    "Baptista J, Pike MC (1977). Exact two-sided confidence limits for the odds ratio in a 2×2 table. Applied "
    "Statistics 26, 214–220."
)
BARNARD_1947: Prose = "Barnard GA (1947). Significance tests for 2×2 tables. Biometrika 34, 123–138."
BEGG_1998: Prose = (
    "Begg CB, Satagopan JM, Berwick M (1998). A new strategy for evaluating the impact of epidemiologic risk factors "
    "for cancer with application to melanoma. Journal of the American Statistical Association 93, 415–426."
)
BERRY_1995: Prose = (
    "Berry G, Armitage P (1995). Mid-P confidence intervals: a brief review. The Statistician 44, 417–423."
)
BOSCHLOO_1970: Prose = (
    "Boschloo RD (1970). Raised conditional level of significance for the 2×2-table when testing the equality of two "
    "probabilities. Statistica Neerlandica 24, 1–9."
)
BRESLOW_1980: Prose = (
    "Breslow NE, Day NE (1980). Statistical Methods in Cancer Research, volume I: The Analysis of Case-Control "
    "Studies. IARC Scientific Publications 32. Lyon: International Agency for Research on Cancer."
)
BRESLOW_1987: Prose = (
    "Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, Volume II: The Design and Analysis of Cohort "
    "Studies. IARC, Lyon."
)
BROSS_1954: Prose = "Bross I (1954). Misclassification in 2×2 tables. Biometrics 10, 478–486."
CLOPPER_1934: Prose = (
    "Clopper CJ, Pearson ES (1934). The use of confidence or fiducial limits illustrated in the case of the binomial. "
    "Biometrika 26, 404–413."
)
COCHRAN_1954: Prose = "Cochran WG (1954). Some methods for strengthening the common χ² tests. Biometrics 10, 417–451."
CORNFIELD_1956: Prose = (
    "Cornfield J (1956). A statistical problem arising from retrospective studies. Proceedings of the Third Berkeley "
    "Symposium on Mathematical Statistics and Probability 4, 135–148."
)
DELONG_1988: Prose = (
    "DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas under two or more correlated receiver "
    "operating characteristic curves: a nonparametric approach. Biometrics 44, 837–845."
)
DONNER_2012: Prose = (
    "Donner A, Zou GY (2012). Closed-form confidence intervals for functions of the normal mean and standard "
    "deviation. Statistical Methods in Medical Research 21, 347–359."
)
FAGERLAND_2013: Prose = (
    "Fagerland MW, Lydersen S, Laake P (2013). The McNemar test for binary matched-pairs data: mid-p and asymptotic "
    "are better than exact conditional. BMC Medical Research Methodology 13, 91."
)
FAGERLAND_2015: Prose = (
    "Fagerland MW, Lydersen S, Laake P (2015). Recommended confidence intervals for two independent binomial "
    "proportions. Statistical Methods in Medical Research 24, 224–254."
)
FAGERLAND_2017: Prose = (
    "Fagerland MW, Lydersen S, Laake P (2017). Statistical Analysis of Contingency Tables. CRC Press."
)
FAY_1997: Prose = (
    "Fay MP, Feuer EJ (1997). Confidence intervals for directly standardized rates: a method based on the gamma "
    "distribution. Statistics in Medicine 16, 791–801."
)
FISHER_1935: Prose = (
    "Fisher RA (1935). The logic of inductive inference. Journal of the Royal Statistical Society 98, 39–82."
)
FOX_2005: Prose = (
    "Fox MP, Lash TL, Greenland S (2005). A method to automate probabilistic sensitivity analyses of misclassified "
    "binary variables. International Journal of Epidemiology 34, 1370–1376."
)
FREEMAN_1951: Prose = (
    "Freeman GH, Halton JH (1951). Note on an exact treatment of contingency, goodness of fit and other problems of "
    "significance. Biometrika 38, 141–149."
)
GART_1966: Prose = (
    "Gart JJ (1966). Alternative analyses of contingency tables. Journal of the Royal Statistical Society B 28, "
    "164–179."
)
GARWOOD_1936: Prose = "Garwood F (1936). Fiducial limits for the Poisson distribution. Biometrika 28, 437–442."
GREENLAND_1985: Prose = (
    "Greenland S, Robins JM (1985). Estimation of a common effect parameter from sparse follow-up data. Biometrics 41, "
    "55–68."
)
GREENLAND_1987: Prose = (
    "Greenland S (1987). Variance estimators for attributable fraction estimates consistent in both large strata and "
    "sparse data. Statistics in Medicine 6, 701–708."
)
GREENLAND_1996: Prose = (
    "Greenland S (1996). Basic methods for sensitivity analysis of biases. International Journal of Epidemiology 25, "
    "1107–1116."
)
HARRIS_1978: Prose = (
    "Harris B, Tsiatis AA (1978). Testing Hypotheses for Effects on Survival by the Analysis of a Matched "
    "Retrospective Design. Technical Summary Report 1899, Mathematics Research Center, University of Wisconsin."
)
HOSMER_1992: Prose = (
    "Hosmer DW, Lemeshow S (1992). Confidence interval estimation of interaction. Epidemiology 3, 452–456."
)
IRWIN_1935: Prose = (
    "Irwin JO (1935). Tests of significance for differences between percentages based on small numbers. Metron 12, "
    "83–94."
)
KATZ_1978: Prose = (
    "Katz D, Baptista J, Azen SP, Pike MC (1978). Obtaining confidence intervals for the risk ratio in cohort studies. "
    "Biometrics 34, 469–474."
)
KOOPMAN_1984: Prose = (
    "Koopman PAR (1984). Confidence intervals for the ratio of two binomial proportions. Biometrics 40, 513–517."
)
LACHIN_2000: Prose = (
    "Lachin JM (2000). Biostatistical Methods: The Assessment of Relative Risks, chapter 2. New York: Wiley."
)
LANCASTER_1961: Prose = (
    "Lancaster HO (1961). Significance tests in discrete distributions. Journal of the American Statistical "
    "Association 56, 223–234."
)
LAUD_2017: Prose = (
    "Laud PJ (2017). Equal-tailed confidence intervals for comparison of rates. Pharmaceutical Statistics 16, 334–348."
)
LAUD_2018: Prose = (
    "Laud PJ (2018). Corrigendum: Equal-tailed confidence intervals for comparison of rates. Pharmaceutical Statistics "
    "17, 290–293."
)
LEVIN_1953: Prose = (
    "Levin ML (1953). The occurrence of lung cancer in man. Acta Unio Internationalis Contra Cancrum 9, 531–541."
)
LUI_1998: Prose = (
    "Lui KJ (1998). Interval estimation of the risk ratio between a secondary infection, given a primary infection, "
    "and the primary infection. Biometrics 54, 706–711."
)
LUI_2000: Prose = (
    "Lui KJ (2000). Confidence intervals of the simple difference between the proportions of a primary infection and a "
    "secondary infection, given the primary infection. Biometrical Journal 42, 59–69."
)
MANTEL_1959: Prose = (
    "Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective studies of disease. "
    "Journal of the National Cancer Institute 22, 719–748."
)
MANTEL_1963: Prose = (
    "Mantel N (1963). Chi-square tests with one degree of freedom: extensions of the Mantel–Haenszel procedure. "
    "Journal of the American Statistical Association 58, 690–700."
)
MCNEMAR_1947: Prose = (
    "McNemar Q (1947). Note on the sampling error of the difference between correlated proportions or percentages. "
    "Psychometrika 12, 153–157."
)
MEHTA_1983: Prose = (
    "Mehta CR, Patel NR (1983). A network algorithm for performing Fisher's exact test in r×c contingency tables. "
    "Journal of the American Statistical Association 78, 427–434."
)
MIETTINEN_1974: Prose = (
    "Miettinen OS (1974). Proportion of disease caused or prevented by a given exposure, trait or intervention. "
    "American Journal of Epidemiology 99, 325–332."
)
MIETTINEN_1985: Prose = (
    "Miettinen O, Nurminen M (1985). Comparative analysis of two rates. Statistics in Medicine 4, 213–226."
)
NEWCOMBE_1998: Prose = (
    "Newcombe RG (1998). Interval estimation for the difference between independent proportions: comparison of eleven "
    "methods. Statistics in Medicine 17, 873–890."
)
NEWCOMBE_1998_PAIRED: Prose = (
    "Newcombe RG (1998). Improved confidence intervals for the difference between binomial proportions based on paired "
    "data. Statistics in Medicine 17, 2635–2650."
)
PEARSON_1900: Prose = (
    "Pearson K (1900). On the criterion that a given system of deviations from the probable in the case of a "
    "correlated system of variables is such that it can be reasonably supposed to have arisen from random sampling. "
    "Philosophical Magazine (5) 50, 157–175."
)
REICZIGEL_2010: Prose = (
    "Reiczigel J, Földi J, Ózsvári L (2010). Exact confidence limits for prevalence of a disease with an imperfect "
    "diagnostic test. Epidemiology and Infection 138, 1674–1678."
)
ROBINS_1986: Prose = (
    "Robins J, Breslow N, Greenland S (1986). Estimators of the Mantel–Haenszel variance consistent in both sparse "
    "data and large-strata limiting models. Biometrics 42, 311–323."
)
ROGAN_1978: Prose = (
    "Rogan WJ, Gladen B (1978). Estimating prevalence from the results of a screening test. American Journal of "
    "Epidemiology 107, 71–76."
)
ROTHMAN_2008: Prose = (
    "Rothman KJ, Greenland S, Lash TL (2008). Modern Epidemiology, 3rd edition. Philadelphia: Lippincott Williams & "
    "Wilkins."
)
SATO_1989: Prose = (
    "Sato T (1989). On the variance estimator for the Mantel–Haenszel risk difference. Biometrics 45, 1323–1324."
)
SHEPHERD_2001: Prose = (
    "Shepherd DK (2001). Statistical Modeling and Inference Regarding Risk in Case Control Studies. Doctoral "
    "dissertation, Louisiana Tech University."
)
SIMEL_1991: Prose = (
    "Simel DL, Samsa GP, Matchar DB (1991). Likelihood ratios with confidence: sample size estimation for diagnostic "
    "test studies. Journal of Clinical Epidemiology 44, 763–770."
)
STUART_1955: Prose = (
    "Stuart A (1955). A test for homogeneity of the marginal distributions in a two-way classification. Biometrika 42, "
    "412–416."
)
SUISSA_1985: Prose = (
    "Suissa S, Shuster JJ (1985). Exact unconditional sample sizes for the 2×2 binomial trial. Journal of the Royal "
    "Statistical Society A 148, 317–327."
)
TANGO_1998: Prose = (
    "Tango T (1998). Equivalence test and confidence interval for the difference in proportions for the paired-sample "
    "design. Statistics in Medicine 17, 891–908."
)
TANG_2002: Prose = (
    "Tang NS, Tang ML (2002). Exact unconditional inference for risk ratio in a correlated 2×2 table with structural "
    "zero. Biometrics 58, 972–980."
)
TANG_2003: Prose = (
    "Tang NS, Tang ML, Chan ISF (2003). On tests of equivalence via non-unity relative risk for matched-pair design. "
    "Statistics in Medicine 22, 1217–1233."
)
TARONE_1985: Prose = "Tarone RE (1985). On heterogeneity tests based on efficient scores. Biometrika 72, 91–95."
TENENBEIN_1970: Prose = (
    "Tenenbein A (1970). A double sampling scheme for estimating from binomial data with misclassifications. Journal "
    "of the American Statistical Association 65, 1350–1361."
)
THOMAS_1975: Prose = (
    "Thomas DG (1975). Exact and asymptotic methods for the combination of 2×2 tables. Computers and Biomedical "
    "Research 8, 423–446."
)
TIAN_2004: Prose = (
    "Tian S (2004). Statistical Inference for the Risk Ratio in 2×2 Binomial Trials with Structural Zero. MA thesis, "
    "University of Maine."
)
VANDERWEELE_2014: Prose = "VanderWeele TJ, Knol MJ (2014). A tutorial on interaction. Epidemiologic Methods 3, 33–72."
WALSH_1963: Prose = (
    "Walsh JE (1963). Loss in test efficiency due to misclassification for 2×2 tables. Biometrics 19, 158–162."
)
WALTER_1975: Prose = (
    "Walter SD (1975). The distribution of Levin's measure of attributable risk. Biometrika 62, 371–374."
)
WALTER_1976: Prose = (
    "Walter SD (1976). The estimation and interpretation of attributable risk in health research. Biometrics 32, "
    "829–849."
)
WARNER_1965: Prose = (
    "Warner SL (1965). Randomized response: a survey technique for eliminating evasive answer bias. Journal of the "
    "American Statistical Association 60, 63–69."
)
WILKS_1935: Prose = (
    "Wilks SS (1935). The likelihood test of independence in contingency tables. Annals of Mathematical Statistics 6, "
    "190–196."
)
WILKS_1938: Prose = (
    "Wilks SS (1938). The large-sample distribution of the likelihood ratio for testing composite hypotheses. Annals "
    "of Mathematical Statistics 9, 60–62."
)
WILSON_1927: Prose = (
    "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. Journal of the American "
    "Statistical Association 22, 209–212."
)
WOOLF_1955: Prose = (
    "Woolf B (1955). On estimating the relation between blood group and disease. Annals of Human Genetics 19, 251–253."
)
YATES_1934: Prose = (
    "Yates F (1934). Contingency tables involving small numbers and the χ² test. Supplement to the Journal of the "
    "Royal Statistical Society 1, 217–235."
)
ZOU_2008: Prose = (
    "Zou GY (2008). On the estimation of additive interaction by use of the four-by-two table and beyond. American "
    "Journal of Epidemiology 168, 212–224."
)
