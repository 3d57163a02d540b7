"""The paper's algorithm (Awaya and Ma, 2024). Nothing here imports one of our additions.

Its kernels are in `_kernels/trees/`.

========================================  ==================================================
in the paper                              here
========================================  ==================================================
residuals (1), and their composition (4)  `Ensemble.add`, and `Measure.forward`
the sum of measures (5), (6)              `Ensemble.measures`
its density, Proposition 4                `subtract`, in `_common/measure.py`
simulation (7)                            `Measure.inverse`, from the last measure to the first
the tree-CDF                              `measures.py`, and `tree_cdf.pyx`
forward-stagewise fitting, Section 2.3    `dependence_stage.py`, and `tree_step.py` for one tree
shrinkage (12), Section 2.7.2             `learner.pyx`
importance, Section 2.7.3                 `Batch.improvement`
two stages and ties, Section 2.7.4        `marginal_stage.py` and `ties.py`
stopping, Section 2.7.5                   `stopping.py`
the weak learner, Appendix C              `grow.pyx`, `learner.pyx`, `bayes_factor.pxd`
========================================  ==================================================
"""
