import ambient_net as an


def test_the_timeline_of_many_tags_holds_no_more_rows_than_a_picture_shows(rng):
    """An image with a row for each of 50,000 tags took Matplotlib 2.5 GB."""
    reader = {"name": "reader", "kind": "reader", "position": [0, 0, 2.5], "frequency": "903 MHz"}
    places = rng.uniform(1, 4, (1500, 2))
    tags = [{"name": f"t{index}", "position": [*xy, 1], "report_every": "600 s"} for index, xy in enumerate(places)]
    links = [{"scheme": "sbpsk", "source": "reader"}]
    run = an.simulate({"radios": [reader], "links": links, "tags": tags, "simulation": {"duration": "1 s"}})
    (image,) = an.plot.timeline(run).images
    assert len(image.get_array()) <= 1000
    assert max(image.get_extent()[2:]) >= 1499
