"""The works that a methods paragraph may cite, by the way that its text cites them."""

REFERENCES = {
    "Atay-Kayis and Massam 2005": (
        "Atay-Kayis A, Massam H (2005). A Monte Carlo method for computing the marginal "
        "likelihood in nondecomposable Gaussian graphical models. Biometrika 92: 317–335."
    ),
    "Cheng and Lenkoski 2012": (
        "Cheng Y, Lenkoski A (2012). Hierarchical Gaussian graphical models: beyond reversible "
        "jump. Electronic Journal of Statistics 6: 2309–2331."
    ),
    "Clauset et al. 2004": (
        "Clauset A, Newman MEJ, Moore C (2004). Finding community structure in very large "
        "networks. Physical Review E 70: 066111."
    ),
    "Drummond et al. 2006": (
        "Drummond AJ, Ho SYW, Phillips MJ, Rambaut A (2006). Relaxed phylogenetics and dating "
        "with confidence. PLoS Biology 4: e88."
    ),
    "Felsenstein 1985": (
        "Felsenstein J (1985). Phylogenies and the comparative method. The American Naturalist "
        "125: 1–15."
    ),
    "Green 1995": (
        "Green PJ (1995). Reversible jump Markov chain Monte Carlo computation and Bayesian model "
        "determination. Biometrika 82: 711–732."
    ),
    "Hasegawa et al. 1985": (
        "Hasegawa M, Kishino H, Yano T (1985). Dating of the human-ape splitting by a molecular "
        "clock of mitochondrial DNA. Journal of Molecular Evolution 22: 160–174."
    ),
    "Hassler et al. 2022": (
        "Hassler G, Tolkoff MR, Allen WL, Ho LST, Lemey P, Suchard MA (2022). Inferring phenotypic "
        "trait evolution on large trees with many incomplete measurements. Journal of the "
        "American Statistical Association 117: 678–692."
    ),
    "Jukes and Cantor 1969": (
        "Jukes TH, Cantor CR (1969). Evolution of protein molecules. In Munro HN (ed.), Mammalian "
        "Protein Metabolism, volume 3: 21–132. Academic Press, New York."
    ),
    "Kingman 1982": (
        "Kingman JFC (1982). The coalescent. Stochastic Processes and their Applications 13: "
        "235–248."
    ),
    "Liu and Sabatti 2000": (
        "Liu JS, Sabatti C (2000). Generalised Gibbs sampler and multigrid Monte Carlo for "
        "Bayesian computation. Biometrika 87: 353–369."
    ),
    "Liu and Wu 1999": (
        "Liu JS, Wu YN (1999). Parameter expansion for data augmentation. Journal of the American "
        "Statistical Association 94: 1264–1274."
    ),
    "Mohammadi and Wit 2015": (
        "Mohammadi A, Wit EC (2015). Bayesian structure learning in sparse Gaussian graphical "
        "models. Bayesian Analysis 10: 109–138."
    ),
    "Mohammadi et al. 2023": (
        "Mohammadi R, Massam H, Letac G (2023). Accelerating Bayesian structure learning in sparse "
        "Gaussian graphical models. Journal of the American Statistical Association 118: 1345–1358."
    ),
    "Murray et al. 2010": (
        "Murray I, Adams RP, MacKay DJC (2010). Elliptical slice sampling. Proceedings of Machine "
        "Learning Research 9: 541–548."
    ),
    "Neal 2003": "Neal RM (2003). Slice sampling. The Annals of Statistics 31: 705–767.",
    "Neal 2011": (
        "Neal RM (2011). MCMC using Hamiltonian dynamics. In Brooks S, Gelman A, Jones GL, Meng "
        "X-L (eds.), Handbook of Markov Chain Monte Carlo: 113–162. Chapman and Hall/CRC."
    ),
    "Pinheiro et al. 2022": (
        "Pinheiro FG, Prass TS, Hassler GW, Suchard MA, Cybis GB (2022). Sparse precision matrix "
        "estimation in phenotypic trait evolution models. arXiv:2206.12483."
    ),
    "Plummer 2015": (
        "Plummer M (2015). Cuts in Bayesian graphical models. Statistics and Computing 25: 37–43."
    ),
    "Tavaré 1986": (
        "Tavaré S (1986). Some probabilistic and statistical problems in the analysis of DNA "
        "sequences. Lectures on Mathematics in the Life Sciences 17: 57–86."
    ),
    "Vehtari et al. 2021": (
        "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C (2021). Rank-normalization, "
        "folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian "
        "Analysis 16: 667–718."
    ),
    "Wang 2012": (
        "Wang H (2012). Bayesian graphical lasso models and efficient posterior computation. "
        "Bayesian Analysis 7: 867–886."
    ),
    "Yang 1994": (
        "Yang Z (1994). Maximum likelihood phylogenetic estimation from DNA sequences with "
        "variable rates over sites: approximate methods. Journal of Molecular Evolution 39: "
        "306–314."
    ),
    "Yule 1925": (
        "Yule GU (1925). A mathematical theory of evolution, based on the conclusions of Dr. J. C. "
        "Willis, F.R.S. Philosophical Transactions of the Royal Society B 213: 21–87."
    ),
    "Zhang et al. 2020": (
        "Zhang C, Huelsenbeck JP, Ronquist F (2020). Using parsimony-guided tree proposals to "
        "accelerate convergence in Bayesian phylogenetic inference. Systematic Biology 69: "
        "1016–1032."
    ),
    "Yu and Meng 2011": (
        "Yu Y, Meng X-L (2011). To center or not to center: that is not the question. Journal of "
        "Computational and Graphical Statistics 20: 531–570."
    ),
}


def cited_in(text: str) -> list[str]:
    """The references that `text` cites, in alphabetical order."""
    return [reference for citation, reference in REFERENCES.items() if citation in text]
