"""Preloaded by the process from which the notebooks' tests are forked, so each starts warm."""

import matplotlib.pyplot as plt

import svar_nb as sv

for name in sv.__all__:
    getattr(sv, name)

y = sv.datasets.load_macro()
for fit in (sv.fit, sv.fit_two_stage, sv.fit_lasso):  # these load the compiled solvers
    res = fit(y, 1, n_jobs=1, progress=False)
sv.plot.forecast(res, 2)[0].figure.canvas.draw()  # and this the fonts
plt.close("all")
