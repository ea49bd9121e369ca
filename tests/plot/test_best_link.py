import numpy as np
from matplotlib.figure import Figure

import ambient_net as an
from ambient_net.plot.coverage_figures import write_best_link


def test_where_no_link_is_reliable_the_one_that_crowds_read_most_is_shown(tmp_path, monkeypatch):
    reader = {"name": "r", "kind": "reader", "position": [0, 5], "frequency": "915 MHz"}
    links = [{"name": name, "scheme": "monostatic", "source": "r"} for name in "ab"]
    scenario = an.load({"radios": [reader], "links": links, "coverage": {"area": [[0, 0], [4, 1]], "resolution": 1}})
    maps = an.coverage(scenario).isel(y=[0], x=[0, 1, 2, 3])
    maps.reliability[:] = [[[1, 0, 0, 0]], [[0, 0, 0, 0]]]
    maps["reads_per_hour"] = maps.reliability.copy(data=[[[0, np.nan, 1, 0.01]], [[9, 3, 2, 0.02]]])
    legends = []
    monkeypatch.setattr(Figure, "draw", lambda figure, _: legends.append(figure.axes[0].get_legend().get_texts()))
    write_best_link(scenario, maps, tmp_path / "best_link.png")
    labels = [text.get_text() for text in legends[-1]]
    assert labels == ["a: 25%", "b: 0%", "a, by crowds: 0%", "b, by crowds: 50%", "none: 25%"]
