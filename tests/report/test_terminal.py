import numpy as np
from rich.console import Console

from bkt_md.comparison.rows import Row
from bkt_md.report.samplers.tables import for_terminal


def test_no_score_is_broken_across_the_lines_of_a_narrow_terminal():
    measures = ("sliced_w2", "basin_tv", "local_width", "energy_distance", "marginal_error")
    scores = {f"{name}_target": np.array([0.0054, 0.0064, 0.0074]) for name in measures}
    scores["seconds"] = np.array([1.0, 2.0, 3.0])
    names = ("Splines, Sobol, pooled", "Reference")
    console = Console(width=80, record=True)
    console.print(for_terminal("", [Row(name, "bkt", None, None, (), scores) for name in names]))
    assert console.export_text().count("0.0064±0.0010") == len(names) * len(measures)
