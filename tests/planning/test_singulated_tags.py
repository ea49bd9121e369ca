import ambient_net as an


def test_gen2_tags_are_as_reliable_together_as_alone():
    """The reader singulates them. At 2 m a 2 W ERP reader gives a label about −3 dBm, some 20 dB more than it needs."""
    reader = {"name": "gate", "kind": "reader", "region": "etsi", "power": "2 W ERP", "position": [0, 0]}
    assets = [{"name": f"box {index}", "position": [2, 0.6 * index]} for index in range(3)]
    link = {"scheme": "gen2", "source": "gate", "tag": "m830"}
    plan = an.plan({"radios": [reader], "links": [link], "plan": {"targets": assets}})
    assert plan.tags.reliability.tolist() == [1, 1, 1]
    assert (plan.tags.predicted_delivery > 0.99).all()
